"""PettingZoo envs, as an agent sees them."""
