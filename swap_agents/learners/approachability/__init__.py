"""The paper's learner in games, and the guard that is built on it."""
