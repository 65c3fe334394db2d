"""Runs `swap-agents compare` on each game of the suite. Other arguments are passed on to it."""

import argparse
import sys

from suite import SUITE

from swap_agents.command_line.main import main

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("--games", nargs="+", choices=SUITE, default=list(SUITE))
    options, others = parser.parse_known_args()
    for name in options.games:
        if status := main(["compare", SUITE[name], *others]):
            sys.exit(status)
