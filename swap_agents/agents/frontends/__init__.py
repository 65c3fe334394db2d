"""The classes that users make: each reads its framework's input for the one core."""
