"""Gambit's format for extensive-form games."""

from collections import Counter
from dataclasses import replace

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
        if len(lines) > limits.max_nodes:
            raise limits.refusal(tokens.file, "max_nodes", "nodes")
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
    return from_game_tree(
        name, tree, limits, names, lambda node: f"{tokens.file}, line {lines[node]}"
    )


class _Reader:
    """Remembers information sets and outcomes, which later nodes may give by number alone."""

    def __init__(self, tokens: Tokens, players: int) -> None:
        self._tokens, self._players = tokens, players
        self._decisions: dict[tuple[int, int], Decision] = {}
        self._chances: dict[int, Chance] = {}
        self._outcomes: dict[int, tuple[float, ...]] = {}
        self._redefined: set[tuple[str, int]] = set()

    def node(self) -> Node | None:
        """None for a terminal."""
        tokens = self._tokens
        if tokens.next.lower() not in ("c", "p", "t"):
            raise tokens.unexpected("a node (c, p or t)")
        kind = tokens.take().lower()
        tokens.optional_string()
        return self._chance() if kind == "c" else self._decision() if kind == "p" else None

    def outcome(self) -> tuple[float, ...]:
        tokens, line = self._tokens, self._tokens.line
        number = tokens.whole_number("an outcome's number")
        tokens.optional_string()
        if tokens.accept("{"):
            payoffs = tokens.payoffs(self._players)
            if self._outcomes.setdefault(number, payoffs) != payoffs:
                self._redefined.add(("outcome", number))
            return payoffs
        if number == 0:
            return ()
        self._check_reference("outcome", number, number in self._outcomes, line)
        return self._outcomes[number]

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

    def _check_reference(self, kind: str, number: int, known: bool, line: int) -> None:
        if not known:
            raise self._tokens.error(f"{kind} {number} is used before it is defined.", line)
        if (kind, number) in self._redefined:
            raise self._tokens.error(
                f"{kind} {number} has been defined in two different ways.", line
            )

    def _decision(self) -> Decision:
        tokens, line = self._tokens, self._tokens.line
        player = tokens.whole_number("a player's number")
        if not 1 <= player <= self._players:
            raise tokens.error(f"there is no player {player}; the file has {self._players}.", line)
        number = tokens.whole_number("an information set's number")
        label, known = tokens.optional_string() or "", self._decisions.get((player, number))
        if tokens.next != "{":
            self._check_reference("information set", number, known is not None, line)
            return self._decisions[player, number]
        labels = tokens.strings("the list of actions")
        if not labels:
            raise tokens.error("an information set needs at least one action.", line)
        if known is not None and len(known.labels) != len(labels):
            raise tokens.error(
                f"information set {number} {known.state!r} of player {player} had "
                f"{len(known.labels)} actions before, and has {len(labels)} here.",
                line,
            )
        return self._decisions.setdefault((player, number), Decision(player - 1, label, labels))

    def _chance(self) -> Chance:
        tokens, line = self._tokens, self._tokens.line
        number = tokens.whole_number("an information set's number")
        tokens.optional_string()
        if not tokens.accept("{"):
            self._check_reference("chance set", number, number in self._chances, line)
            return self._chances[number]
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
        node = Chance(tuple(value / total for value in values), tuple(labels))
        if self._chances.setdefault(number, node).probabilities != node.probabilities:
            self._redefined.add(("chance set", number))
        return node


def _rounds_to_one(total: float, typed: list[str]) -> bool:
    """Whether rounding or cutting the decimals, as in 0.333 three times, explains the sum."""
    places = [len(text.partition(".")[2]) for text in typed if "." in text]
    unit = len(places) * 10.0 ** -min(max(places, default=0), 300)
    explained = min(_MOST_ROUNDING, (0.5 if total > 1 else 0.999) * unit + 1e-12)
    return abs(total - 1) <= max(1e-6, explained)
