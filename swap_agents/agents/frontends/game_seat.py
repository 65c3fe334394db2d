"""Chooses the tree for a seat in an OpenSpiel game, and saves and revives it with its game."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any, ClassVar, Self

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
from swap_agents.adapters.open_spiel.policies import as_mapping, opponent_strategies
from swap_agents.adapters.open_spiel.sequence_form import from_open_spiel
from swap_agents.adapters.open_spiel.sizing import tree_if_within
from swap_agents.adapters.open_spiel.tensors import Tables, TensorCollector, TensorLookup
from swap_agents.adapters.open_spiel.time_steps import OpenSpielGuest
from swap_agents.agents import settings
from swap_agents.agents.frontends.agent import Agent
from swap_agents.agents.history_tree import HistoryTree
from swap_agents.agents.trees import StageGame, WholeTree
from swap_agents.errors import GameError, check_count
from swap_agents.games.game import Game
from swap_agents.games.mixture import pad
from swap_agents.games.records import game_from_record, game_record, matched
from swap_agents.learners.methods import plug_in
from swap_agents.learners.proposals import FixedProposal, Proposal
from swap_agents.storage.state import Snapshot

_FIXED = "fixed"


class GameSeat(Agent):
    """It keeps a small game's whole tree, and learns any other from its own observations."""

    _READS_TENSORS: ClassVar[bool] = False

    player_id: int
    description: Description
    lookup: TensorLookup
    _whole = _repeated = False
    _game: Game | None = None
    _source: Any = None  # The pyspiel.Game, if it is at hand.
    _fixed: Floats | None = None  # The strategy of a proposal that never changes.

    @property
    def game(self) -> Game:
        """The game of one round in sequence form. For a repeated_game, that is the stage game.

        Where the agent does not keep the whole tree, it is loaded now, as by load_game.
        """
        if self._game is None:
            self._game = from_open_spiel(self.open_game(), Limits())
        return self._game

    @property
    def reads_states(self) -> bool:
        """Whether it may need the serialized state in a time step."""
        asks_policy = hasattr(self._outside_proposal, "action_probabilities")
        return self.lookup.merges if self._whole else asks_policy

    def open_game(self) -> Any:
        if self._source is None:
            self._source = open_spiel_game(self.game) if self._whole else self.description.open()
        return self._source

    def _equip(
        self, source: Any, options: dict[str, Any], num_actions: int | None, whole: bool = False
    ) -> None:
        """With no source, only the number of actions is known."""
        if source is None:
            self._observe(Description.unknown(num_actions), options)
            return
        (loaded, played), seat, round = open_playable(source), self.seat, options["round"]
        description = Description.of(played)
        description.check(seat, num_actions)
        self._source, self._repeated = played, is_repeated(played)
        cap, proposal = options["max_sequences"], options.get("proposal", "")
        limits = Limits(cap, settings.NODES_PER_SEQUENCE * max(cap, settings.MAX_SEQUENCES))
        whole |= isinstance(proposal, Mapping | Proposal)
        if isinstance(proposal, JointRLAgentPolicy):
            self._warn_once(
                "A policy is read only once. To guard an agent that goes on learning, pass the "
                "agent itself as the proposal."
            )
        # A user's policy goes by information states.
        if whole or not (isinstance(proposal, str) or OpenSpielGuest.takes(proposal)):
            limits = Limits(max(cap, Limits.max_sequences), max(limits.max_nodes, Limits.max_nodes))
        visit, game = TensorCollector(seat) if self._READS_TENSORS else None, None
        if round == ("episode" if self._repeated else "step"):
            if whole:
                raise ValueError(
                    f"With round={round!r} the agent learns this game from observations, so it "
                    "takes no opponents, and no proposal that is a dict or in sequence form."
                )
        elif loaded is not None or self._repeated or whole:
            game = load_playable(loaded or played, visit, limits)[0]
        else:
            game = tree_if_within(played, limits, visit)
        if game is None:
            self._observe(description, options)
        else:
            self.description = replace(
                description, pays_off_turn=bool(visit and visit.paid_off_turn)
            )
            self._keep_whole(game, options, visit.tables if visit else [])

    def _keep_whole(self, game: Game, options: dict[str, Any], tables: Tables) -> None:
        own, given, adapted = game.trees[self.seat], options.get("proposal"), None
        if given is not None and not OpenSpielGuest.takes(given):
            adapted = plug_in(own, as_mapping(game, self.seat, given))
        tree = (StageGame if self._repeated else WholeTree)(game, self.seat)
        self._start(tree, options, self._guest(given), adapted)
        self._game, self._whole, self._tables = game, True, tables
        self.lookup = TensorLookup(own, tables)
        if isinstance(adapted, FixedProposal):
            self._options["proposal"], self._outside_proposal = _FIXED, None
            self._fixed = adapted.next_strategy()

    def _observe(self, description: Description, options: dict[str, Any]) -> None:
        given, round = options.get("proposal", ""), options["round"]
        guest, policy = self._guest(given), hasattr(given, "action_probabilities")
        if not (guest or policy or callable(given) or isinstance(given, str)):
            raise ValueError(
                "Without the game's whole tree, a proposal is a baseline's name, a function, an "
                f"OpenSpiel policy or an rl_agent, not {type(given).__name__}."
            )
        round = "episode" if round == "auto" and description.name else round
        cap = options["max_sequences"]
        highest = description.highest if round == "episode" else None
        tree = HistoryTree(range(description.actions), round, cap, highest, description.longest)
        self._start(tree, options, guest)
        self.description, self._whole, self._tables = description, False, []

    def _guest(self, given: Any) -> Any:
        return (
            (lambda env: OpenSpielGuest(given, self.seat, env))
            if OpenSpielGuest.takes(given)
            else None
        )

    def _turn_to_observations(self) -> bool:
        """Give up the whole tree, if nothing is lost by that."""
        free = self._core.tree.known is None and ("proposal" not in self._options or self._live)
        if not free or self.certificate().rounds:
            return False
        self._observe(Description.of(self.open_game()), self._live_options())
        return True

    def _know(self, opponents: Any) -> None:
        loss = None
        if opponents is not None:
            if self._repeated:
                raise ValueError("In a repeated_game the agent already sees the others' actions.")
            strategies = opponent_strategies(self.game, self.seat, opponents)
            loss = self.game.profile_loss(self.seat, pad(strategies))
        if loss is not None and not self._whole:
            learnt = self.certificate().rounds
            self._equip(self.game, self._live_options(), None, whole=True)
            if learnt:
                self._warn_once(
                    "Known opponents need the whole tree, on which the agent starts afresh. To "
                    "keep it from the start, make the agent from load_game(game)."
                )
        self._core.tree.known = loss
        self._core.commit()

    def _live_options(self) -> dict[str, Any]:
        outside = self._outside_proposal
        return self._options | ({} if outside is None else {"proposal": outside})

    def _record(self) -> Snapshot:
        return {
            "game": game_record(self.game) if self._whole else None,
            "highest_payoffs": self.game.highest_payoffs if self._whole else None,
            "description": asdict(self.description),
            "tables": self._tables,
            "player": self.seat,
            "repeated": self._repeated,
            "options": self._options,
            "core": self._core.snapshot(),
            "loss": self._core.tree.known,
            "fixed": self._fixed,
        }

    def _take_seat(self, player: Any) -> None:
        check_count("player_id", player, least=0)
        self.player_id = self.seat = int(player)

    def _revive(self, record: Snapshot, options: dict[str, Any]) -> None:
        self._take_seat(record["player"])
        self._repeated = bool(record["repeated"])
        self.description = Description(**record["description"])
        if record["game"] is None:
            self._observe(self.description, options)
            return
        game = game_from_record(record["game"])
        if (highest := record.get("highest_payoffs")) is not None:
            game = replace(game, highest_payoffs=finite_array(highest, (game.players,)))
        tree = game.trees[self.seat]
        if options.get("proposal") == _FIXED:
            # In version 1, only the core's snapshot holds the real strategy.
            options["proposal"] = tree.to_policy(record.get("fixed", tree.polytope.uniform()))
        self._keep_whole(game, options, record["tables"])
        if record["loss"] is not None:
            self._core.tree.known = finite_array(record["loss"], (tree.polytope.sequences,))
            self._core.commit()

    def _match(self, game: Any, file: str) -> None:
        loaded, played = open_playable(game)
        if self._whole:
            try:
                given = load_playable(loaded or played, None, limits_for(self.game))[0]
            except GameError as error:
                raise GameError(f"{file} is for another game: {self.game.name}.") from error
            self._game = matched(self.game, given, file)
        else:
            self.description.match(Description.of(played), file)
        self._source = played

    def _match_agent(self, other: Self, file: str) -> None:
        if self._whole and other._whole:
            self._game = matched(self.game, other.game, file)
        elif not (self._whole or other._whole):
            self.description.match(other.description, file)
        elif other._source is not None:
            self._match(other._source, file)
        self._source = other._source
