"""Gambit's format for extensive-form games."""

from collections import Counter
from dataclasses import replace
from typing import Any

from swap_agents.adapters.builder import Limits
from swap_agents.adapters.gambit.tokens import Tokens
from swap_agents.adapters.game_trees import from_game_tree
from swap_agents.games.game import Game
from swap_agents.games.nodes import Chance, Decision, GameTree, Node, Terminal

_MOST_ROUNDING = 0.025


def read_efg(tokens: Tokens, name: str, limits: Limits) -> Game:
    names = tokens.header()
    tokens.optional_string()
    reader = _Reader(tokens, len(names))
    tree, lines = GameTree(len(names)), list[int]()
    # The nodes that still lack children, each with how many it needs and the payoffs so far.
    open_nodes: list[tuple[int, int, tuple[float, ...]]] = []
    while open_nodes or not lines:
        parent, width, earned = open_nodes[-1] if open_nodes else (None, 1, (0.0,) * len(names))
        lines.append(tokens.line)
        limits.check(tokens.file, "max_nodes", len(lines))
        node = reader.node()
        if outcome := reader.outcome():
            earned = tuple(map(sum, zip(earned, outcome, strict=True)))
        number = tree.add(node or Terminal(earned), parent)
        if parent is not None and len(tree.children[parent]) == width:
            open_nodes.pop()
        if isinstance(node, Chance | Decision):
            open_nodes.append((number, len(node.labels), earned))
    if tokens.next:
        raise tokens.unexpected("the end of the file, since the tree is complete")
    keys = reader.state_keys()
    tree.nodes = [keys[id(node)] if isinstance(node, Decision) else node for node in tree.nodes]
    return from_game_tree(name, tree, limits, names, lambda node: tokens.place(lines[node]))


class _Reader:
    """Remembers information sets and outcomes, which later nodes may give by number alone."""

    def __init__(self, tokens: Tokens, players: int) -> None:
        self._tokens, self._players = tokens, players
        self._decisions: dict[tuple[int, int], Decision] = {}
        # Outcomes and chance sets, by kind and number. One with two definitions is None.
        self._defined: dict[tuple[str, int], Any] = {}

    def node(self) -> Node | None:
        """None for a terminal."""
        tokens = self._tokens
        if tokens.next.lower() not in ("c", "p", "t"):
            raise tokens.unexpected("a node (c, p or t)")
        kind = tokens.take().lower()
        tokens.optional_string()
        return self._chance() if kind == "c" else self._decision() if kind == "p" else None

    def outcome(self) -> Any:
        """Its payoffs, or none."""
        tokens, line = self._tokens, self._tokens.line
        key = "outcome", tokens.whole_number("an outcome's number")
        tokens.optional_string()
        if not tokens.accept("{"):
            return self._recall(key, line) if key[1] else ()
        self._define(key, payoffs := tokens.payoffs(self._players))
        return payoffs

    def state_keys(self) -> dict[int, Decision]:
        """A set's key is its label, with its player and number added if that is blank or shared."""
        uses = Counter(node.state for node in self._decisions.values())
        keys = {}
        for (player, number), node in self._decisions.items():
            key = node.state
            if not key or uses[key] > 1:
                key = f"{key} ({player}:{number})".lstrip()
                while key in uses:
                    key += "'"
                uses[key] = 1
            keys[id(node)] = replace(node, state=key)
        return keys

    def _define(self, key: tuple[str, int], value: Any) -> None:
        first = self._defined.setdefault(key, value)
        if getattr(first, "probabilities", first) != getattr(value, "probabilities", value):
            self._defined[key] = None

    def _recall(self, key: tuple[str, int], line: int) -> Any:
        if (value := self._defined.get(key)) is None:
            twice = "has been defined in two different ways"
            cause = twice if key in self._defined else "is used before it is defined"
            raise self._tokens.error(f"{key[0]} {key[1]} {cause}.", line)
        return value

    def _decision(self) -> Decision:
        tokens, line = self._tokens, self._tokens.line
        player = tokens.whole_number("a player's number")
        if not 1 <= player <= self._players:
            raise tokens.error(f"there is no player {player}; the file has {self._players}.", line)
        number = tokens.whole_number("an information set's number")
        label, known = tokens.optional_string() or "", self._decisions.get((player, number))
        if tokens.next != "{":
            return known or self._recall(("information set", number), line)
        labels = tokens.strings("the list of actions")
        if not labels:
            raise tokens.error("an information set needs at least one action.", line)
        if known is not None and len(known.labels) != len(labels):
            place = f"information set {number} {known.state!r} of player {player}"
            change = f"had {len(known.labels)} actions before, and has {len(labels)} here"
            raise tokens.error(f"{place} {change}.", line)
        return self._decisions.setdefault((player, number), Decision(player - 1, label, labels))

    def _chance(self) -> Any:
        tokens, line = self._tokens, self._tokens.line
        key = "chance set", tokens.whole_number("an information set's number")
        tokens.optional_string()
        if not tokens.accept("{"):
            return self._recall(key, line)
        labels, typed, values = [], [], []
        while not tokens.accept("}"):
            if (label := tokens.optional_string()) is None:
                raise tokens.unexpected("a quoted action or '}'")
            labels.append(label)
            typed.append(tokens.next)
            values.append(tokens.number("a probability"))
        total = sum(values)
        if min(values, default=0) < 0:
            raise tokens.error(f"the chance probability {min(values):g} is negative.", line)
        if not _rounds_to_one(total, typed):
            raise tokens.error(f"the chance probabilities sum to {total:g}, not 1.", line)
        self._define(key, node := Chance(tuple(value / total for value in values), tuple(labels)))
        return node


def _rounds_to_one(total: float, typed: list[str]) -> bool:
    """Whether rounding or cutting the decimals, as in 0.333 three times, explains the sum."""
    places = [len(text.partition(".")[2]) for text in typed if "." in text]
    unit = len(places) * 10.0 ** -min(max(places, default=0), 300)
    explained = min(_MOST_ROUNDING, (0.5 if total > 1 else 0.999) * unit + 1e-12)
    return abs(total - 1) <= max(1e-6, explained)
