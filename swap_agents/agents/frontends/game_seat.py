"""Chooses the tree for a seat in an OpenSpiel game, and saves and revives it with its game."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, ClassVar

from swap_agents._support.numerics import Floats, finite_array
from swap_agents.adapters.builder import Limits
from swap_agents.adapters.open_spiel.descriptions import Description
from swap_agents.adapters.open_spiel.playable import is_repeated, load_playable, open_playable
from swap_agents.adapters.open_spiel.policies import as_mapping, opponent_strategies
from swap_agents.adapters.open_spiel.sizing import tree_if_within
from swap_agents.adapters.open_spiel.tensors import TensorCollector
from swap_agents.adapters.open_spiel.time_steps import OpenSpielGuest
from swap_agents.adapters.open_spiel.views import View
from swap_agents.agents import settings
from swap_agents.agents.frontends.agent import Agent
from swap_agents.agents.history_tree import HistoryTree
from swap_agents.agents.trees import StageGame, Tree, WholeTree
from swap_agents.games.mixture import pad
from swap_agents.learners.methods import plug_in
from swap_agents.learners.proposals import FixedProposal, Proposal
from swap_agents.storage.state import Snapshot

_FIXED = "fixed"


class GameSeat(Agent):
    """It keeps a small game's whole tree, and learns any other from its own observations."""

    _READS_TENSORS: ClassVar[bool] = False

    _view: View
    _fixed: Floats | None = None  # The strategy of a proposal that never changes.

    @property
    def reads_states(self) -> bool:
        """Whether it may need the serialized state in a time step."""
        asks_policy = hasattr(self._outside_proposal, "action_probabilities")
        return self._view.lookup.merges if self._view.whole else asks_policy

    def _view_of(
        self, source: Any, seat: int, options: dict[str, Any], actions: int | None, whole: bool
    ) -> View:
        """With no source, only the number of actions is known."""
        if source is None:
            return View(seat, Description.unknown(actions))
        loaded, played = open_playable(source)
        view = View(seat, Description.of(played), is_repeated(played), played)
        view.description.check(seat, actions)
        cap, proposal = options["max_sequences"], options.get("proposal", "")
        limits = Limits(cap, settings.NODES_PER_SEQUENCE * max(cap, settings.MAX_SEQUENCES))
        whole |= isinstance(proposal, Mapping | Proposal)
        # A user's policy goes by information states.
        if whole or not (isinstance(proposal, str) or OpenSpielGuest.takes(proposal)):
            limits = Limits(max(cap, Limits.max_sequences), max(limits.max_nodes, Limits.max_nodes))
        visit, game = TensorCollector(seat) if self._READS_TENSORS else None, None
        if options["round"] == ("episode" if view.repeated else "step"):
            if whole:
                raise ValueError(
                    f"With round={options['round']!r} the agent goes by observations, so it takes "
                    "no opponents, and no proposal that is a dict or in sequence form."
                )
        elif whole or (options["use_rules"] if view.repeated else loaded is not None):
            game = load_playable(loaded or played, visit, limits)[0]
        elif not view.repeated:
            game = tree_if_within(played, limits, visit)
        if game and visit:
            view.description = replace(view.description, pays_off_turn=visit.paid_off_turn)
            view.tables = visit.tables
        view.loaded, view.whole = game, game is not None
        if game and options["use_rules"] and not view.repeated:
            view.read_rules()
        return view

    def _sit(self, view: View, options: dict[str, Any]) -> None:
        given, seat, known, adapted = options.get("proposal", ""), view.seat, view.description, None
        live = OpenSpielGuest.takes(given)
        asked = callable(given) or hasattr(given, "action_probabilities")
        if view.whole:
            kind = StageGame if view.repeated else WholeTree
            tree: Tree = kind(view.game, seat, view.terminals)
            own = view.game.trees[seat]
            adapted = None if live else plug_in(own, as_mapping(view.game, seat, given))
        elif live or asked or isinstance(given, str):
            plain = options["round"] == "auto" and known.name and not view.repeated
            round = "episode" if plain else options["round"]
            limits = known.highest if round == "episode" else None, known.longest
            tree = HistoryTree(range(known.actions), round, options["max_sequences"], *limits)
        else:
            raise ValueError(
                "Without the game's whole tree, a proposal is a baseline's name, a function, an "
                f"OpenSpiel policy or an rl_agent, not {type(given).__name__}."
            )
        self.player_id = self.seat = seat
        guest = (lambda env: OpenSpielGuest(given, seat, env)) if live else None
        self._start(tree, options, guest, adapted)
        self._view, view.width = view, lambda: self._core.values.linear.width
        if isinstance(adapted, FixedProposal):
            self._options["proposal"], self._outside_proposal = _FIXED, None
            self._fixed = adapted.next_strategy()

    def _turn_to_observations(self) -> bool:
        """Give up the whole tree, if nothing is lost by that."""
        free = self._core.tree.known is None and ("proposal" not in self._options or self._live)
        if not free or self.certificate().rounds:
            return False
        source = self._view.open()
        self._sit(View(self.seat, Description.of(source), source=source), self._live_options())
        return True

    def _know(self, opponents: Any) -> None:
        view, loss, options = self._view, None, self._live_options()
        if opponents is not None:
            if view.repeated:
                raise ValueError("In a repeated_game the agent already sees the others' actions.")
            strategies = opponent_strategies(view.game, self.seat, opponents)
            loss = view.game.profile_loss(self.seat, pad(strategies))
        if loss is not None and not view.whole:
            whole = self._view_of(view.game, self.seat, options, None, whole=True)
            if self.certificate().rounds:
                self._warn_once(
                    "Known opponents need the whole tree, on which the agent starts afresh. To "
                    "keep it from the start, make the agent from load_game(game)."
                )
            self._sit(whole, options)
        self._core.know(loss)

    def _live_options(self) -> dict[str, Any]:
        outside = self._outside_proposal
        return self._options | ({} if outside is None else {"proposal": outside})

    def _record(self) -> Snapshot:
        own = {"loss": self._core.tree.known, "fixed": self._fixed}
        return super()._record() | self._view.record() | own

    def _revive(self, record: Snapshot, options: dict[str, Any]) -> None:
        view = View.of(record)
        if options.get("proposal") == _FIXED:
            own = view.game.trees[view.seat]
            # In version 1, only the core's snapshot holds the real strategy.
            options["proposal"] = own.to_policy(record.get("fixed", own.polytope.uniform()))
        self._sit(view, options)
        if record["loss"] is not None:
            self._core.know(finite_array(record["loss"], (view.game.sequences[view.seat],)))

    def _match(self, other: Any, file: str) -> None:
        self._view.match(other._view if isinstance(other, GameSeat) else other, file)
