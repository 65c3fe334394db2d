"""Writes games as .efg and .nfg files."""

import itertools
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from pathlib import Path

from swap_agents.adapters.loading import GameSource, load_game
from swap_agents.errors import GameError
from swap_agents.games.game import Game
from swap_agents.games.nodes import Chance, Terminal
from swap_agents.games.normal_form import is_normal_form, payoff_tables
from swap_agents.storage.files import PathLike, replacing

_Quote = Callable[..., str]


def save_game(game: GameSource, path: PathLike, *, zero_sum: bool = False) -> None:
    """Write a game in the format that the path's extension names, .efg or .nfg.

    In either, an action is its position among the legal ones.

    Returns:
        None. A failure leaves any old file as it was.

    Example:
        >>> import swap_agents as sa
        >>> sa.save_game("kuhn_poker", "kuhn.efg")
        >>> sa.load_game("kuhn.efg").trees[0].labels[0]
        ('Pass', 'Bet')
    """
    write = {".efg": _efg_lines, ".nfg": _nfg_lines}.get(Path(path).suffix.lower())
    if write is None:
        raise ValueError(f"Cannot tell the format of {path}: its extension must be .efg or .nfg.")
    loaded = load_game(game, zero_sum=zero_sum)
    with replacing(path) as stream:
        stream.writelines(f"{line}\n".encode() for line in write(loaded, _Labels().quoted))


class _Labels:
    """Gambit takes no control characters, and no space at either end or beside another."""

    def __init__(self) -> None:
        self._written: dict[tuple[object, str], str] = {}
        self._taken: Counter[tuple[object, str]] = Counter()

    def quoted(self, label: str, scope: object = None) -> str:
        """Labels of one scope that differ are written differently."""
        if (scope, label) not in self._written:
            plain = text = re.sub(r"[\x00-\x20\x7f-\x9f]+", " ", label).strip(" ")
            while self._taken[scope, text]:
                self._taken[scope, plain] += 1
                text = f"{plain} ({self._taken[scope, plain]})".lstrip()
            self._taken[scope, text] += 1
            self._written[scope, label] = text
        return '"' + re.sub(r'["\\]', r"\\\g<0>", self._written[scope, label]) + '"'


def _braces(items: Iterable[str]) -> str:
    return "{ " + " ".join(items) + " }"


def _header(start: str, game: Game, quoted: _Quote) -> str:
    names = game.player_names or [f"Player {player}" for player in range(game.players)]
    return f"{start} R {quoted(game.name, 'title')} {_braces(map(quoted, names))}"


def _nfg_lines(game: Game, quoted: _Quote) -> Iterator[str]:
    if not is_normal_form(game):
        raise GameError(f"{game.name} is not in normal form, so write it as .efg.")
    yield _header("NFG 1", game, quoted)
    strategies = (tree.action_labels(0) if tree.states else ("",) for tree in game.trees)
    yield _braces(_braces(map(quoted, labels)) for labels in strategies)
    yield '""'
    for payoffs in payoff_tables(game).T.reshape(-1, game.players).tolist():
        yield " ".join(map(repr, payoffs))


def _efg_lines(game: Game, quoted: _Quote) -> Iterator[str]:
    from swap_agents.adapters.open_spiel.decisions import game_tree

    yield _header("EFG 2", game, quoted)
    yield '""'
    chances, outcomes = itertools.count(1), itertools.count(1)
    tree, stack = game_tree(game), [0]
    while stack:
        node = tree.nodes[place := stack.pop()]
        stack += reversed(tree.children[place])
        if isinstance(node, Terminal):
            payoffs = _braces(repr(float(payoff)) for payoff in node.payoffs)
            yield f't "" {next(outcomes)} "" {payoffs}'
        elif isinstance(node, Chance):
            pairs = zip(map(quoted, node.labels), _fractions(node.probabilities), strict=True)
            actions = _braces(f"{label} {share}" for label, share in pairs)
            yield f'c "" {next(chances)} "" {actions} 0'
        else:
            number = game.trees[node.player].positions[node.state] + 1
            actions = _braces(map(quoted, node.labels))
            yield f'p "" {node.player + 1} {number} {quoted(node.state, node.player)} {actions} 0'


def _fractions(probabilities: tuple[float, ...]) -> list[Fraction]:
    """Gambit wants them to sum to exactly 1."""
    shares = []
    for value in probabilities:
        simple = Fraction(value).limit_denominator(10**6)
        shares.append(simple if abs(simple - value) <= 1e-15 * value else Fraction(str(value)))
    shares[shares.index(max(shares))] += 1 - sum(shares)
    return shares
