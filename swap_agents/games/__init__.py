"""Games in sequence form."""
