"""OpenSpiel games, as an agent sees them."""
