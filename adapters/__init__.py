"""Conversions between sequence form and other descriptions of a game."""
