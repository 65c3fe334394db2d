"""What agents propose to their guard, and what they play beyond its tree."""
