"""Chooses the core of an agent for OpenSpiel, and saves and revives it with its game."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any, Self

from open_spiel.python.rl_agent_policy import JointRLAgentPolicy

from swap_agents._support.numerics import Floats, finite_array
from swap_agents.adapters.builder import Limits
from swap_agents.adapters.open_spiel.descriptions import Description
from swap_agents.adapters.open_spiel.playable import (
    is_repeated,
    limits_for,
    load_playable,
    open_playable,
    open_spiel_game,
)
from swap_agents.adapters.open_spiel.policies import as_mapping
from swap_agents.adapters.open_spiel.sequence_form import Visitor, from_open_spiel
from swap_agents.adapters.open_spiel.sizing import tree_if_within
from swap_agents.adapters.open_spiel.time_steps import OpenSpielGuest
from swap_agents.agents.agent import OUTSIDE, Agent
from swap_agents.agents.core import Core, EnvId
from swap_agents.agents.growing_core import MAX_SEQUENCES, GrowingCore
from swap_agents.agents.throws import Throws
from swap_agents.agents.tree_learner import TreeLearner
from swap_agents.errors import GameError, check_count
from swap_agents.games.game import Game
from swap_agents.games.mixture import Mixture
from swap_agents.games.records import (
    game_from_record,
    game_record,
    matched,
)
from swap_agents.learners.methods import (
    check_options,
    plug_in,
)
from swap_agents.learners.proposals import FixedProposal, OutsideProposal, Proposal
from swap_agents.learners.setting import Setting
from swap_agents.storage.state import Snapshot

_FIXED = "fixed"
# A tree is kept whole if it has at most this many nodes for each sequence allowed.
_NODES_PER_SEQUENCE = 30


class GameCoreAgent(Agent):
    """It keeps a small game's whole tree, and learns any other from its own observations."""

    player_id: int
    _game: Game | None = None
    _source: Any = None  # The pyspiel.Game, if it is at hand.
    _description: Description | None = None  # Only where the tree is not kept.
    _repeated = False
    _throws: Throws | None = None
    _loss: Floats | None = None
    _fixed: Floats | None = None  # The strategy of a proposal that never changes.

    @property
    def game(self) -> Game:
        """The game of one round in sequence form. For a repeated_game, that is the stage game.

        Where the agent does not keep the whole tree, it is loaded now, as by load_game.
        """
        if self._game is None:
            self._game = from_open_spiel(self._open(), Limits())
        return self._game

    @property
    def seat(self) -> int:
        return self.player_id

    def _equip(
        self, source: Any, options: dict[str, Any], num_actions: int | None, whole: bool = False
    ) -> None:
        """Choose the core. With no source, only the number of actions is known."""
        if source is None:
            self._grow(Description.unknown(num_actions), options)
            return
        loaded, played = open_playable(source)
        description = Description.of(played)
        description.check(self.player_id, num_actions)
        self._source, self._repeated = played, is_repeated(played)
        cap, proposal = options.get("max_sequences", MAX_SEQUENCES), options.get("proposal", "")
        check_count("max_sequences", cap, least=3)
        limits = Limits(cap, _NODES_PER_SEQUENCE * max(cap, MAX_SEQUENCES))
        whole |= isinstance(proposal, Mapping | Proposal)
        if isinstance(proposal, JointRLAgentPolicy):
            self._warn_once(
                "A policy is read only once. To guard an agent that goes on learning, pass the "
                "agent itself as the proposal."
            )
        # A user's policy goes by information states.
        if whole or not (isinstance(proposal, str) or OpenSpielGuest.takes(proposal)):
            limits = Limits(max(cap, Limits.max_sequences), max(limits.max_nodes, Limits.max_nodes))
        visit = self._visitor()
        if loaded is not None or self._repeated or whole:
            game: Game | None = load_playable(loaded or played, visit, limits)[0]
        else:
            game = tree_if_within(played, limits, visit)
        if game is None:
            self._grow(description, options)
        else:
            self._keep_whole(game, options)
            self._take_visitor(visit, description)

    def _prepare(self) -> None:
        """Set up what a subclass needs, before the core is chosen."""

    def _visitor(self) -> Visitor | None:
        """What a subclass wants to note on the walk of a whole tree."""
        return None

    def _take_visitor(self, visitor: Any, description: Description) -> None:
        """Take in what it noted."""

    def _keep_whole(self, game: Game, options: dict[str, Any]) -> None:
        player = self.player_id
        setting = Setting.of_player(game, player)
        self._game, self._tree, self._description = game, game.trees[player], None
        self._options, self._outside_proposal = dict(options), None
        options = {name: each for name, each in options.items() if name != "max_sequences"}
        guest = self._guest(options)
        if "proposal" in options:
            given = options["proposal"]
            options["proposal"] = plug_in(self._tree, as_mapping(game, player, given))
            if isinstance(options["proposal"], OutsideProposal):
                self._options["proposal"], self._outside_proposal = OUTSIDE, given
            elif isinstance(options["proposal"], FixedProposal):
                self._options["proposal"], self._fixed = _FIXED, options["proposal"].next_strategy()
        self._stand_ins: dict[EnvId, Self] = {}
        if self._repeated:
            forecasting = options["method"] == "guarded" and "proposal" not in self._options
            self._throws = Throws(game, player, forecasting, guest)
            options |= {"proposal": self._throws.listing} if guest else {}
        uniform = Mixture.uniform(game).profiles[0]
        loss = game.profile_loss(player, uniform)
        prior, seed = -float(loss @ uniform[player, : len(loss)]), options.pop("seed")
        default = self._throws.forecaster if self._throws else None
        self._core = Core(TreeLearner(setting, prior, default, **options), seed, player)
        if guest is not None and not self._repeated:
            self._core.receive(guest)
        self._core.set_exploring(not self._repeated)

    def _grow(self, description: Description, options: dict[str, Any]) -> None:
        self._description, self._options = description, dict(options)
        options = dict(options)
        guest, proposal = self._guest(options), options.get("proposal", "")
        if callable(proposal) or hasattr(proposal, "action_probabilities"):
            self._options["proposal"], self._outside_proposal = OUTSIDE, options.pop("proposal")
        elif not isinstance(proposal, str):
            raise ValueError(
                "Without the game's whole tree, a proposal is a baseline's name, a function, an "
                f"OpenSpiel policy or an rl_agent, not {type(proposal).__name__}."
            )
        self._core = GrowingCore(
            range(description.actions),
            self.player_id,
            "auto" if description.name is None else "episode",
            options.pop("max_sequences", MAX_SEQUENCES),
            self._outside_proposal is not None and guest is None,
            options,
            description.highest,
        )
        if guest is not None:
            self._core.receive(guest)

    def _guest(self, options: dict[str, Any]) -> OpenSpielGuest | None:
        """A live learner, which is taken out of the options."""
        if not OpenSpielGuest.takes(options.get("proposal")):
            return None
        check_options(options["method"], ["proposal"])
        self._options["proposal"], self._outside_proposal = OUTSIDE, options.pop("proposal")
        return OpenSpielGuest(self._outside_proposal, self.player_id)

    def _live_options(self) -> dict[str, Any]:
        outside = self._outside_proposal
        return self._options | ({} if outside is None else {"proposal": outside})

    def _open(self) -> Any:
        if self._source is None:
            description = self._description
            self._source = description.open() if description else open_spiel_game(self.game)
        return self._source

    def _stand_in(self, env: EnvId, starting: bool) -> Self | None:
        """In a repeated game, to play well is to adapt, so each evaluation gets a copy."""
        if starting:
            live = self._throws is not None and self._throws.guest is not None
            twin = self._copy(self._outside_proposal) if live else self.copy_with_noise()
            assert twin._throws is not None
            twin._throws.evaluating, twin._throws.guests_throw = True, None
            self._stand_ins[env] = twin
        return self._stand_ins.get(env)

    def _record(self) -> Snapshot:
        return {
            "game": None if self._description else game_record(self.game),
            "highest_payoffs": None if self._description else self.game.highest_payoffs,
            "description": self._description and asdict(self._description),
            "player": self.player_id,
            "repeated": self._repeated,
            "options": self._options,
            "core": self._core.snapshot(),
            "loss": self._loss,
            "fixed": self._fixed,
            "guests_throw": self._throws and self._throws.guests_throw,
        }

    def _revive(self, record: Snapshot, options: dict[str, Any]) -> None:
        self._prepare()
        check_count("its player", record["player"], least=0)
        self.player_id, self._repeated = record["player"], bool(record["repeated"])
        if record["description"] is not None:
            self._grow(Description(**record["description"]), options)
        else:
            game = game_from_record(record["game"])
            if (highest := record.get("highest_payoffs")) is not None:
                game = replace(game, highest_payoffs=finite_array(highest, (game.players,)))
            tree = game.trees[self.player_id]
            if options.get("proposal") == _FIXED:
                # In version 1, only the core's snapshot holds the real strategy.
                options["proposal"] = tree.to_policy(record.get("fixed", tree.polytope.uniform()))
            self._keep_whole(game, options)
            if record["loss"] is not None:
                self._loss = finite_array(record["loss"], (tree.polytope.sequences,))
                self._core.set_exploring(False)
        if self._throws is not None and (throw := record.get("guests_throw")):
            self._throws.guests_throw = self._tree.actions[0][throw[0]], float(throw[1])

    def _match(self, game: Any, file: str) -> None:
        loaded, played = open_playable(game)
        if self._description is None:
            try:
                given = load_playable(loaded or played, None, limits_for(self.game))[0]
            except GameError as error:
                raise GameError(f"{file} is for another game: {self.game.name}.") from error
            self._game = matched(self.game, given, file)
        else:
            self._description.match(Description.of(played), file)
        self._source = played

    def _match_agent(self, other: Self, file: str) -> None:
        if self._description is None and other._description is None:
            self._game = matched(self.game, other.game, file)
        elif self._description is not None and other._description is not None:
            self._description.match(other._description, file)
        elif other._source is not None:
            self._match(other._source, file)
        self._source = other._source
