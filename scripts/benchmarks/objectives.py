"""Finds the best welfare of each concept in Sheriff and Battleship, beside known values."""

import sys

from support.targets import Targets

import swap_agents as sa
from swap_agents.geometry.triggers import CONCEPTS

SHERIFF = (
    "sheriff(item_penalty=1.0,item_value=5.0,sheriff_penalty=1.0,max_bribe=2,max_items={},"
    "num_rounds={})"
)
BATTLESHIP = (
    "battleship(board_width=3,board_height=1,ship_sizes=[1],ship_values=[1.0],num_shots=2,"
    "allow_repeated_shots=False,loss_multiplier=2.0)"
)
# Coarse, EFCE and linear, from a separate and naive program. None where that did not finish.
KNOWN: dict[str, tuple[str, float, float, float | None]] = {
    "Sheriff, 3 items, 1 round": (SHERIFF.format(3, 1), 10.188679, 5.316456, 0.789474),
    "Sheriff, 5 items, 1 round": (SHERIFF.format(5, 1), 10.253243, 3.542601, 0.806452),
    "Sheriff, 10 items, 1 round": (SHERIFF.format(10, 1), 7.927796, 2.693470, 0.819672),
    "Sheriff, 2 items, 2 rounds": (SHERIFF.format(2, 2), 10, 10, 10),
    "Sheriff, 10 items, 2 rounds": (SHERIFF.format(10, 2), 13.636364, 9.077670, None),
    "Battleship": (BATTLESHIP, 0, -13 / 18, None),
}


def main() -> int:
    targets = Targets()
    sa.solve(SHERIFF.format(3, 1), objective="welfare")  # Compiles.
    for name, (game, *values) in KNOWN.items():
        for concept, known in zip(CONCEPTS, values, strict=True):
            found = sa.solve(game, objective="welfare", concept=concept, time_limit=60)
            value, bound = found.objective_value or 0, found.objective_bound or 0
            least, most = (None, None) if known is None else (known - 1e-4, known + 1e-4)
            targets.add(f"{name}, {concept}: welfare", value, least, most)
            targets.add(f"{name}, {concept}: bound less welfare", bound - value, at_most=1e-4)
            targets.add(
                f"{name}, {concept}: seconds", found.seconds, at_most=None if known is None else 30
            )
    return targets.report()


if __name__ == "__main__":
    sys.exit(main())
