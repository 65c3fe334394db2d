"""Learners on convex sets."""
