"""Atomic files, archives and saved state."""
