"""Exact gaps and regrets."""
