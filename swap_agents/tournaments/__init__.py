"""Matches between agents, and their rankings."""
