"""Strategy polytopes, their coordinates and their linear deviations."""
