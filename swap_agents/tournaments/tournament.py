"""Round robins, and entrants against a population."""

import contextlib
import math
import os
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from swap_agents._support.workers import run_tasks
from swap_agents.adapters.loading import GameSource, as_source
from swap_agents.adapters.open_spiel.pickling import Parcel
from swap_agents.adapters.open_spiel.recipes import Portable
from swap_agents.errors import check_amount, check_count
from swap_agents.storage.archives import refusing_damage
from swap_agents.storage.files import PathLike
from swap_agents.tournaments.arena import Arena
from swap_agents.tournaments.entrants import Entrant, Entrants, enter
from swap_agents.tournaments.matches import run_match
from swap_agents.tournaments.referee import Match
from swap_agents.tournaments.results import TournamentResult, planned_matches, summarize
from swap_agents.tournaments.store import Line, open_store, read_store

_LONGEST_TIMEOUT = 1e8  # Timers overflow beyond a few years.


def tournament(
    game: GameSource | Callable[[], object],
    entrants: Entrants,
    population: Entrants | None = None,
    *,
    matches: int = 10,
    episodes: int | None = None,
    seed: int = 0,
    timeout: float = 60.0,
    store: PathLike | None = None,
    workers: int = 1,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] | None = None,
    zero_sum: bool = False,
) -> TournamentResult:
    """Play each entrant against each member of the population.

    Args:
        game: any source of a game, however large; or a PettingZoo env, its name, or a function
            that makes it.
        entrants: a list of built-in names, saved agents' paths, "module:callable" strings and
            functions of (game, player_id, seed); or a dict from names to those.
        population: the same. By default the entrants, which makes a round robin.
        matches: for each pairing, shared equally among the seats and rounded up.
        episodes: in one match, over which entrants learn. 1,000, or 1 for a repeated_game.
        timeout: the seconds that an entrant may take over one call, and that an episode may last
            once it is past 100,000 steps. 0 or inf sets no limit.
        store: a file to which matches are added as they end. If it exists, the run resumes.
        workers: the number of local processes.
        scheduler: the address of a Dask scheduler, to use in place of local workers.
        progress: called with the matches done and the matches planned.
        zero_sum: as for load_game.

    Returns:
        The standings, the cross-table and the learning curves.

    Example:
        >>> import swap_agents as sa
        >>> result = sa.tournament("kuhn_poker", ["guarded"], ["random"], matches=2)
        >>> result.standings[0].population_return > 0
        True
    """
    check_count("matches", matches)
    check_count("seed", seed, least=0)
    check_count("workers", workers)
    timeout = _LONGEST_TIMEOUT if timeout == math.inf else timeout
    check_amount("timeout", timeout)
    timeout = min(timeout, _LONGEST_TIMEOUT)
    if scheduler is None and not hasattr(os, "fork"):
        raise ValueError(
            "A tournament runs each match in a forked process, which this system cannot do. Use "
            "Linux, macOS or WSL, or a Dask cluster of those through scheduler=."
        )
    arena = Arena.of(as_source(game, zero_sum))
    remote = workers > 1 or scheduler is not None
    if remote and isinstance(arena.open, Portable):
        arena = replace(arena, open=arena.open.recipe)  # Or it is refused, before any work.
    episodes = (1 if arena.throws else 1000) if episodes is None else episodes
    check_count("episodes", episodes)
    rows = enter(entrants, arena)
    columns = rows if population is None else enter(population, arena)
    if not rows or not columns:
        needs = "at least one entrant, and one member of the population"
        raise ValueError(f"A tournament needs {needs}.")
    everyone: dict[str, Entrant] = {}
    for entrant in (*rows, *columns):
        if everyone.setdefault(name := entrant.name, entrant).identity != entrant.identity:
            raise ValueError(f"Two different entrants are called {name!r}. Name them in a dict.")

    episodes, seed = int(episodes), int(seed)
    settings = {"game": arena.name, "digest": arena.digest, "players": arena.players}
    settings |= {"episodes": episodes, "seed": seed}
    plan: Line = {"entrants": [entrant.name for entrant in rows]}
    plan |= {"population": [member.name for member in columns], "matches": int(matches)}
    plan["identities"] = {name: entrant.identity for name, entrant in everyone.items()}
    plan["seats"] = {name: list(entrant.seats) for name, entrant in everyone.items()}
    unstored: Any = contextlib.nullcontext(([], lambda record: None))
    with unstored if store is None else open_store(store, settings, plan) as (records, keep):
        done = {(tuple(row["lineup"]), row["number"]) for row in records if "failure" not in row}
        planned = planned_matches(plan, arena.players)
        waiting = [
            Match(arena, tuple(everyone[name] for name in names), number, episodes, seed, timeout)
            for names, number in planned
            if (names, number) not in done
        ]
        tasks: list[Any] = [Parcel(match) if remote else match for match in waiting]
        for count, record in enumerate(run_tasks(run_match, tasks, workers, scheduler), start=1):
            records.append(record)
            keep(record)
            if progress is not None:
                progress(len(planned) - len(waiting) + count, len(planned))
    return summarize(settings, plan, records)


def load_tournament(path: PathLike) -> TournamentResult:
    """Read a tournament's store, finished or not.

    Returns:
        The results for the entrants of its latest run.

    Example:
        >>> import swap_agents as sa
        >>> _ = sa.tournament("kuhn_poker", ["random"], matches=2, store="matches.jsonl")
        >>> sa.load_tournament("matches.jsonl")
        TournamentResult('kuhn_poker', 1 of 1 matches finished)
    """
    settings, plans, records = read_store(path)
    with refusing_damage(f"Cannot read the tournament in {path}"):
        return summarize(settings, plans[-1], records)
