"""Turns the name of an entrant into a function that seats it."""

import importlib
import os
import pickle
import random
import re
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from hashlib import sha256
from pathlib import Path
from typing import Any

import numpy as np
import pyspiel

from swap_agents.adapters.playable import namer
from swap_agents.agents.agent import load_agent
from swap_agents.agents.game_agent import GameAgent
from swap_agents.agents.open_spiel_bot import OpenSpielBot
from swap_agents.errors import suggestion
from swap_agents.games.normal_form import payoff_tables
from swap_agents.games.player import Policy
from swap_agents.learners.methods import METHODS
from swap_agents.solving.solver import solve
from swap_agents.tournaments.arena import Arena

# Makes a pyspiel.Bot or an rl_agent from a pyspiel.Game, a seat and a seed.
Factory = Callable[[Any, int, int], Any]

_STOCK = ("random", "qlearner", "mcts", "cfr_policy")
_ROCK_PAPER_SCISSORS = [[0, -1, 1], [1, 0, -1], [-1, 1, 0]]


@dataclass(frozen=True)
class Entrant:
    """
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
                pairs.append((getattr(source, "__name__", str(source)), source))
    names = [name for name, _ in pairs]
    if twice := [name for name in names if names.count(name) > 1]:
        raise ValueError(f"Two entrants are called {twice[0]!r}. Tell them apart with name=source.")
    return [_entrant(name, source, arena) for name, source in pairs]


def _entrant(name: str, source: Any, arena: Arena) -> Entrant:
    seats = tuple(range(arena.game.players))
    if callable(source):
        identity = f"{source.__module__}:{getattr(source, '__qualname__', type(source).__name__)}"
        return Entrant(name, source, identity, seats)
    if not isinstance(source, str | os.PathLike):
        raise ValueError(
            f"An entrant is a name, a path or a function, not {type(source).__name__}."
        )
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
        agent = load_agent(path, arena.open())
        if not isinstance(agent, GameAgent):
            raise ValueError(
                f"{path} holds a PettingZooAgent, which cannot play an OpenSpiel game."
            )
        saved[agent.player_id] = pickle.dumps(agent)
    digest = sha256(b"".join(Path(path).read_bytes() for path in paths)).hexdigest()[:16]
    return Entrant(name, saved, f"saved agent {digest}", tuple(sorted(saved)))


def _check_fit(name: str, arena: Arena) -> None:
    if name in pyspiel.roshambo_bot_names():
        tables = payoff_tables(arena.game) if arena.repetition and arena.game.players == 2 else None
        if tables is None or np.sign(tables[0]).tolist() != _ROCK_PAPER_SCISSORS:
            raise ValueError(
                f"{name} plays only rock-paper-scissors, as in "
                "'repeated_game(stage_game=matrix_rps(),num_repetitions=1000)'."
            )
    elif name == "mcts":
        kind = arena.open().get_type()
        if kind.dynamics != kind.Dynamics.SEQUENTIAL or arena.game.nodes is not None:
            raise ValueError("mcts needs one of OpenSpiel's own turn-based games.")


def _imported(text: str, folder: str) -> Any:
    """As with python -m, the folder in which the tournament was started is searched too."""
    module, _, attributes = text.partition(":")
    if folder not in sys.path:
        sys.path.append(folder)
    try:
        found: Any = importlib.import_module(module)
        for attribute in attributes.split("."):
            found = getattr(found, attribute)
    except Exception as error:
        raise ValueError(f"Cannot import the entrant {text}: {error!r}") from error
    if not callable(found):
        raise ValueError(f"The entrant {text} is not callable.")
    return found


def prepare(entrant: Entrant, arena: Arena) -> Factory:
    """Do the work that all of an entrant's matches share."""
    source = entrant.source
    if isinstance(source, dict):
        return lambda game, seat, seed: _revived(source[seat], seed)
    if callable(source) or ":" in source:
        factory: Factory = source if callable(source) else _imported(source, entrant.folder)
        return factory
    if source in METHODS:
        return lambda game, seat, seed: OpenSpielBot(
            game if arena.repetition else arena.game, seat, seed, method=source
        )
    if source == "cfr_policy":
        policies = solve(arena.game, "cfr+", 0.0, 1000, form="average").policies[0]
        return lambda game, seat, seed: _PolicyBot(
            policies[seat], seat, namer(arena.game, game), seed
        )
    if source == "qlearner":
        from open_spiel.python.algorithms.tabular_qlearner import QLearner

        return lambda game, seat, seed: QLearner(seat, game.num_distinct_actions())
    if source == "random":
        return lambda game, seat, seed: pyspiel.make_uniform_random_bot(seat, seed)
    if source == "mcts":
        return _search_bot
    return lambda game, seat, seed: _RoshamboBot(source, seat, arena.throws)


def _revived(content: bytes, seed: int) -> Any:
    agent = pickle.loads(content)  # Made by this library, from a file that held no code.
    agent._core.reseed(seed)
    return agent


def _search_bot(game: Any, seat: int, seed: int) -> Any:
    """Plain MCTS would see hidden cards, so such games get its information-set form."""
    kind, evaluator = game.get_type(), pyspiel.RandomRolloutEvaluator(1, seed)
    width = game.max_utility() - game.min_utility()
    if kind.information == kind.Information.PERFECT_INFORMATION:
        return pyspiel.MCTSBot(game, evaluator, width, 200, 1000, True, seed, False)
    return pyspiel.ISMCTSBot(seed, evaluator, width, 200)


class _PolicyBot(pyspiel.Bot):  # type: ignore[misc]
    def __init__(
        self, policy: Policy, seat: int, name_of: Callable[[Any, int], str], seed: int
    ) -> None:
        super().__init__()
        self._policy, self._seat, self._name_of = policy, seat, name_of
        self._random = random.Random(seed)

    def step(self, state: Any) -> int:
        entry = self._policy[self._name_of(state, self._seat)]
        return self._random.choices(list(entry), list(entry.values()))[0]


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
