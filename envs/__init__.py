"""Benchmark games."""
