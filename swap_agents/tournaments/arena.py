"""The game of a tournament, in a form that can travel to workers."""

import hashlib
import json
import random
import uuid
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import pyspiel

from swap_agents.adapters.arrays import is_payoff_table
from swap_agents.adapters.builder import Limits
from swap_agents.adapters.game_trees import from_game_tree
from swap_agents.adapters.loading import GameSource, load_game
from swap_agents.adapters.open_spiel import decisions, playable, recipes, sizing
from swap_agents.adapters.open_spiel.loader import is_registered, open_game
from swap_agents.adapters.petting_zoo.loading import env_recipe, fingerprint
from swap_agents.errors import GameError
from swap_agents.games.game import Game
from swap_agents.games.normal_form import is_normal_form, payoff_tables
from swap_agents.games.records import game_record
from swap_agents.tournaments.identities import identity_of, shared_settings


@dataclass(frozen=True)
class Arena:
    """A game, and how to open it again.

    Attributes:
        open: gives the pyspiel.Game or the PettingZoo env that entrants play.
        digest: tells games apart in a store, as far as their content can.
        token: is this arena's alone, so only its copies equal it, and share what a worker keeps.
        game: that of one round, if it loads. For a repeated_game, the stage game.
        throws: the rounds in one episode of a repeated_game, and otherwise None.
    """

    name: str
    players: int
    open: recipes.Recipe = field(compare=False)
    digest: str
    game: Game | None = field(default=None, compare=False)
    throws: int | None = None
    petting_zoo: bool = False
    token: str = field(default_factory=lambda: uuid.uuid4().hex)

    @classmethod
    def of(cls, source: GameSource) -> "Arena":
        if (recipe := env_recipe(source)) is not None:
            env = recipe()
            name = str(getattr(env, "metadata", {}).get("name", type(env.unwrapped).__name__))
            digest = f"{_digest(fingerprint(env))} #{_digest(shared_settings(env, recipe()))}"
            return cls(name, len(env.possible_agents), recipe, digest, petting_zoo=True)
        loaded, played = playable.open_playable(source)
        if playable.is_repeated(played):
            return cls._of_repeated(played)
        if played.get_type().dynamics == pyspiel.GameType.Dynamics.MEAN_FIELD:
            raise GameError(f"{played} is a mean-field game, with no finite set of players.")
        if (game := loaded or sizing.tree_if_within(played, Limits())) is None:
            content: list[Any] = [str(played), identity_of(type(played)), _playouts(played)]
            name = str(played).removesuffix("()")
            return cls(name, played.num_players(), recipes.Portable(played), _digest(content))
        opened, text = None, game.open_spiel_string
        if text is None and game.nodes is None and not is_payoff_table(game):
            opened = recipes.python_recipe(played) if is_registered(str(played)) else None
            game, text = (game, str(played)) if opened else (_rebuilt(game, played), None)
        content = [{**game_record(game), "name": None, "open_spiel_string": text}, None]
        opened = opened or partial(playable.open_spiel_game, game)
        return cls(game.name, game.players, opened, _digest(content), game)

    @classmethod
    def _of_repeated(cls, played: Any) -> "Arena":
        game, settings = playable.load_playable(played)[0], played.get_parameters()
        text = recipes.load_string(played) if settings.pop("stage_game", None) else None
        stage = partial(playable.open_spiel_game, game)
        opened = partial(open_game, text) if text else partial(recipes.repeated, stage, settings)
        digest = _digest([{**game_record(game), "name": None}, settings])
        return cls(str(played), game.players, opened, digest, game, settings["num_repetitions"])


def _digest(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:16]


def _playouts(source: Any) -> list[Any]:
    """Tells apart games whose names are alike. OpenSpiel's own are known by theirs."""
    if recipes.load_string(source) is not None:
        return []
    draw, ends = random.Random(0), []
    for _ in range(10):
        state = source.new_initial_state()
        while not state.is_terminal() and state.move_number() < 1000:
            state.apply_action(draw.choice(state.legal_actions()))
        ends.append([state.history(), state.returns() if state.is_terminal() else None])
    return ends


def _rebuilt(game: Game, played: Any) -> Game:
    """OpenSpiel cannot send a game that was made in memory to another process."""
    if is_normal_form(game) and played.new_initial_state().is_simultaneous_node():
        return replace(load_game(payoff_tables(game)), name=game.name)
    return from_game_tree(game.name, decisions.game_tree(game), playable.NO_LIMITS)
