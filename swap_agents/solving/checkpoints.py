"""The file from which a solve resumes."""

from collections.abc import Callable
from pathlib import Path

from swap_agents.games.game import Game
from swap_agents.games.records import game_from_record, game_record, matched
from swap_agents.solving.driver import Driver
from swap_agents.storage.archives import read_archive, write_archive
from swap_agents.storage.files import PathLike, check_writable
from swap_agents.storage.state import Snapshot

_FORMAT = "swap-agents checkpoint"
_VERSION = 2


def with_checkpoint(
    path: PathLike, game: Game, settings: Snapshot, start: Callable[[Game], Driver]
) -> tuple[Driver, Callable[[Snapshot], None]]:
    """A driver, resumed if the file exists, and the function that saves it.

    Args:
        settings: the method, form and options, which the file must share.
    """
    check_writable(path)
    if any(map(callable, settings["options"].values())):
        raise ValueError("A checkpoint holds no code, so no option may be a function.")

    def resume(saved: Snapshot) -> Driver:
        # The saved game keeps the order of sequences that the saved arrays use.
        own, theirs = matched(game_from_record(saved["game"]), game, str(path)), saved["settings"]
        given = {name: value for name, value in theirs["options"].items() if value is not None}
        if theirs | {"options": given} != settings:
            raise ValueError(f"it was made with {theirs}, not {settings}")
        resumed = start(own)
        resumed.restore(saved)
        return resumed

    def save(state: Snapshot) -> None:
        content = {"game": game_record(driver.solver.game), "settings": settings, **state}
        write_archive(path, _FORMAT, _VERSION, content)

    driver = read_archive(path, _FORMAT, _VERSION, resume) if Path(path).exists() else start(game)
    return driver, save
