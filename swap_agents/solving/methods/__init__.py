"""Ways to find an equilibrium."""
