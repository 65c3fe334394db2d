"""Compiling, linear programs and other machinery that is no part of the subject."""
