"""What the benchmarks share: games, opponents, loops and targets."""
