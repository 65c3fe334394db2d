"""Measured figures beside their targets, for the benchmark scripts."""

import sys
from collections.abc import Callable
from typing import SupportsFloat

from swap_agents.reports.terminal import print_table


class Targets:
    def __init__(self) -> None:
        self._rows: list[tuple[str, float, str, str]] = []

    def add(
        self,
        name: str,
        measured: SupportsFloat,
        at_least: float | None = None,
        at_most: float | None = None,
    ) -> None:
        value = float(measured)
        limits = [(">=", at_least), ("<=", at_most)]
        target = ", ".join(f"{sign} {limit:.4g}" for sign, limit in limits if limit is not None)
        met = (at_least is None or value >= at_least) and (at_most is None or value <= at_most)
        self._rows.append((name, value, target, ("met" if met else "MISSED") if target else ""))
        print(f"{name}: {value:.4g}", file=sys.stderr)

    @property
    def missed(self) -> list[str]:
        return [name for name, _, _, verdict in self._rows if verdict == "MISSED"]

    def report(self) -> int:
        """Print the table, and return the exit status."""
        print_table("Measurements", ["figure", "measured", "target", ""], self._rows)
        return 1 if self.missed else 0


def run_parts(*parts: Callable[[Targets], None]) -> int:
    """Run those that the command line names, or else all, and return the exit status."""
    targets, names = Targets(), [part.__name__ for part in parts]
    if unknown := set(sys.argv[1:]) - set(names):
        print(
            f"There is no part {unknown.pop()!r}. Choose from {', '.join(names)}.", file=sys.stderr
        )
        return 2
    for name, part in zip(names, parts, strict=True):
        if name in (sys.argv[1:] or names):
            part(targets)
    return targets.report()
