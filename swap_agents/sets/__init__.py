"""Compact convex sets of strategies or losses, for make_learner and swap_regret."""

from swap_agents.sets.combinations import AffineImage, Product
from swap_agents.sets.convex_set import ConvexSet
from swap_agents.sets.polytopes import InequalityPolytope, OracleSet, VertexPolytope
from swap_agents.sets.positions import Position
from swap_agents.sets.shapes import Box, L1Ball, L2Ball, LInfinityBall, Simplex

__all__ = ["AffineImage", "Box", "ConvexSet", "InequalityPolytope", "L1Ball", "L2Ball"]
__all__ += ["LInfinityBall", "OracleSet", "Position", "Product", "Simplex", "VertexPolytope"]
