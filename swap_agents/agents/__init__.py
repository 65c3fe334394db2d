"""Learners wrapped as policies for other frameworks."""
