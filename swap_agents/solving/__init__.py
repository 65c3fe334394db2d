"""Self-play, solutions and comparisons."""
