"""Turns the name of an entrant into a function that seats it."""

import importlib
import os
import pickle
import re
import sys
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from hashlib import sha256
from pathlib import Path
from typing import Any

import numpy as np
import pyspiel

from swap_agents.adapters.open_spiel.bots import PolicyBot
from swap_agents.adapters.open_spiel.playable import namer
from swap_agents.adapters.open_spiel.sequence_form import state_namer
from swap_agents.agents.frontends.bot import OpenSpielBot
from swap_agents.agents.frontends.game_agent import GameAgent
from swap_agents.agents.frontends.loading import load_agent
from swap_agents.errors import suggestion
from swap_agents.games.normal_form import payoff_tables
from swap_agents.learners.methods import METHODS
from swap_agents.solving.solver import solve
from swap_agents.storage.files import PathLike
from swap_agents.tournaments.arena import Arena
from swap_agents.tournaments.identities import default_name, identity_of
from swap_agents.tournaments.petting_zoo_matches import built_in
from swap_agents.tournaments.tree_regret import MOST_SEQUENCES, WatchedQLearner

# Makes a pyspiel.Bot or an rl_agent from a pyspiel.Game, a seat and a seed; or an agent from
# a PettingZoo env, a name and a seed.
Factory = Callable[[Any, Any, int], Any]

Entrants = str | Iterable[PathLike | Factory] | Mapping[str, PathLike | Factory]
_STOCK = ("random", "qlearner", "mcts", "cfr_policy")
_ROCK_PAPER_SCISSORS = [[0, -1, 1], [1, 0, -1], [-1, 1, 0]]


@dataclass(frozen=True)
class Entrant:
    """One player of a tournament.

    Attributes:
        source: a built-in name, "module:callable", a function, or saved agents' bytes by seat.
        identity: what a stored result must share for its matches to count.
    """

    name: str
    source: Any
    identity: str
    seats: tuple[int, ...]
    folder: str = ""


def enter(given: Any, arena: Arena) -> list[Entrant]:
    """From a list of sources, each optionally written name=source, or a dict of names to them."""
    pairs: list[tuple[str, Any]] = []
    if isinstance(given, Mapping):
        pairs = [(str(name), source) for name, source in given.items()]
    else:
        for source in [given] if isinstance(given, str) else given:
            if isinstance(source, str) and source == "roshambo":
                pairs += [(name, name) for name in sorted(pyspiel.roshambo_bot_names())]
            elif isinstance(source, str) and (named := re.fullmatch(r"([^=(]+)=(.+)", source)):
                pairs.append((named[1], named[2]))
            else:
                pairs.append((default_name(source), source))
    names = [name for name, _ in pairs]
    if twice := [name for name in names if names.count(name) > 1]:
        raise ValueError(f"Two entrants are called {twice[0]!r}. Tell them apart with name=source.")
    return [_entrant(name, source, arena) for name, source in pairs]


def _entrant(name: str, source: Any, arena: Arena) -> Entrant:
    seats = tuple(range(arena.players))
    if callable(source):
        return Entrant(name, source, identity_of(source), seats)
    if not isinstance(source, str | os.PathLike):
        kind = type(source).__name__
        raise ValueError(f"An entrant is a name, a path or a function, not {kind}.")
    text = os.fsdecode(source)
    if re.fullmatch(r"[\w.]+:[\w.]+", text):
        _imported(text, str(Path.cwd()))
        return Entrant(name, text, text, seats, str(Path.cwd()))
    if isinstance(source, str) and text in (*METHODS, *_STOCK, *pyspiel.roshambo_bot_names()):
        _check_fit(text, arena)
        return Entrant(name, text, text, seats)
    paths = dict.fromkeys(text.replace("{seat}", str(seat)) for seat in seats)
    if not any(Path(path).exists() for path in paths):
        hint = suggestion(text, [*METHODS, *_STOCK, "roshambo", *pyspiel.roshambo_bot_names()])
        raise ValueError(f"{text!r} is no built-in entrant, file or module:callable.{hint}")
    saved = {}
    for path in paths:
        if isinstance(load_agent(path), GameAgent) == arena.petting_zoo:
            raise ValueError(
                f"{path} holds an agent for the other framework: a PettingZooAgent plays only a "
                "PettingZoo env, and the others only OpenSpiel games."
            )
        agent = load_agent(path, arena.open())
        saved[agent.seat] = pickle.dumps(agent)
    digest = sha256(b"".join(Path(path).read_bytes() for path in paths)).hexdigest()[:16]
    return Entrant(name, saved, f"saved agent {digest}", tuple(sorted(saved)))


def _check_fit(name: str, arena: Arena) -> None:
    if name == "cfr_policy" and arena.game is None:
        raise ValueError("cfr_policy needs a game that load_game takes.")
    if name in pyspiel.roshambo_bot_names():
        stage = arena.game if arena.throws and arena.players == 2 else None
        tables = None if stage is None else payoff_tables(stage)
        if tables is None or np.sign(tables[0]).tolist() != _ROCK_PAPER_SCISSORS:
            example = "repeated_game(stage_game=matrix_rps(),num_repetitions=1000)"
            raise ValueError(f"{name} plays only rock-paper-scissors, as in {example!r}.")
    elif name == "mcts":
        own = not arena.petting_zoo and (arena.game is None or arena.game.nodes is None)
        if not own or arena.open().get_type().dynamics.name != "SEQUENTIAL":
            raise ValueError("mcts needs one of OpenSpiel's own turn-based games.")


def _imported(text: str, folder: str) -> Any:
    """As with python -m, the folder in which the tournament was started is searched too."""
    module, _, attributes = text.partition(":")
    sys.path.append(entry := folder + os.sep)  # The separator tells it from the user's own entry.
    try:
        found: Any = importlib.import_module(module)
        for attribute in attributes.split("."):
            found = getattr(found, attribute)
    except Exception as error:
        raise ValueError(f"Cannot import the entrant {text}: {error!r}") from error
    finally:
        sys.path.remove(entry)
    if not callable(found):
        raise ValueError(f"The entrant {text} is not callable.")
    return found


def prepare(entrant: Entrant, arena: Arena) -> Factory:
    """Do the work that all of an entrant's matches share."""
    source = entrant.source
    if isinstance(source, dict):
        names = arena.open().possible_agents if arena.petting_zoo else range(arena.players)
        return lambda game, seat, seed: _revived(source[names.index(seat)], seed)
    if callable(source) or ":" in source:
        factory: Factory = source if callable(source) else _imported(source, entrant.folder)
        return factory
    if arena.petting_zoo:
        return built_in(source)
    tree = arena.game if arena.game and max(arena.game.sequences) <= MOST_SEQUENCES else None
    if source in METHODS:
        whole = None if arena.throws else tree
        return lambda game, seat, seed: OpenSpielBot(whole or game, seat, seed, method=source)
    if source == "cfr_policy":
        solution = solve(arena.game or arena.open(), "cfr+", 0.0, 1000, form="average")
        loaded, policies = solution.game, solution.policies[0]
        return lambda game, seat, seed: PolicyBot(policies[seat], seat, namer(loaded, game), seed)
    if source == "qlearner":
        return lambda game, seat, seed: WatchedQLearner(game, seat, tree)
    if source == "random":
        return lambda game, seat, seed: PolicyBot(None, seat, state_namer(game), seed)
    if source == "mcts":
        return _search_bot
    return lambda game, seat, seed: _RoshamboBot(source, seat, arena.throws or 1)


def _revived(content: bytes, seed: int) -> Any:
    agent = pickle.loads(content)  # Made by this library, from a file that held no code.
    agent.reseed(seed)
    return agent


def _search_bot(game: Any, seat: int, seed: int) -> Any:
    """Plain MCTS would see hidden cards, so such games get its information-set form."""
    kind, evaluator = game.get_type(), pyspiel.RandomRolloutEvaluator(1, seed)
    width = game.max_utility() - game.min_utility()
    if kind.information == kind.Information.PERFECT_INFORMATION:
        return pyspiel.MCTSBot(game, evaluator, width, 200, 1000, True, seed, False)
    return pyspiel.ISMCTSBot(seed, evaluator, width, 200)


class _RoshamboBot(pyspiel.Bot):  # type: ignore[misc]
    """OpenSpiel's cannot restart, so each episode gets a new one."""

    def __init__(self, name: str, seat: int, throws: int) -> None:
        super().__init__()
        # Some overrun their arrays if told of fewer throws than they were written for.
        self._arguments = seat, name, max(throws, pyspiel.ROSHAMBO_NUM_THROWS)

    def restart(self) -> None:
        self._bot = pyspiel.make_roshambo_bot(*self._arguments)

    def step(self, state: Any) -> int:
        return int(self._bot.step(state))
