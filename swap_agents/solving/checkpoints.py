"""The file from which a solve resumes."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from swap_agents._support.numerics import finite_array
from swap_agents.games.game import Game
from swap_agents.games.records import game_from_record, game_record, matched
from swap_agents.solving.driver import Driver, Save
from swap_agents.storage.archives import read_archive, write_archive
from swap_agents.storage.files import PathLike, check_writable
from swap_agents.storage.state import Snapshot

_FORMAT = "swap-agents checkpoint"
_VERSION = 3


def with_checkpoint(
    path: PathLike, game: Game, settings: Snapshot, start: Callable[[Game], Driver]
) -> tuple[Game, Driver, Save]:
    """The game and a driver, both from the file if it exists, and the function that saves them.

    Args:
        settings: the method, form and options, which the file must share.
    """
    check_writable(path)
    if any(map(callable, settings["options"].values())):
        raise ValueError("A checkpoint holds no code, so no option may be a function.")

    def resume(saved: Snapshot) -> tuple[Game, Driver]:
        # The saved game keeps the order of sequences that the saved arrays use.
        own, theirs = matched(game_from_record(saved["game"]), game, str(path)), saved["settings"]
        given = {name: value for name, value in theirs["options"].items() if value is not None}
        if theirs | {"options": given} != settings:
            raise ValueError(f"it was made with {theirs}, not {settings}")
        if saved.get("centring") is not None:  # A run from before version 3 keeps its offsets.
            shapes = (own.players,), own.entry_payoffs.shape
            offsets, payoffs = map(finite_array, saved["centring"], shapes)
            own = replace(own, centring=(offsets, payoffs))
        resumed = start(own)
        resumed.restore(saved)
        return own, resumed

    def save(state: Snapshot) -> None:
        content = {"game": game_record(game), "centring": game.centring, "settings": settings}
        write_archive(path, _FORMAT, _VERSION, content | state)

    exists = Path(path).exists()
    game, driver = read_archive(path, _FORMAT, _VERSION, resume) if exists else (game, start(game))
    return game, driver, save
