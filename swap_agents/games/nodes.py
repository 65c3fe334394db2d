"""A game tree written out node by node."""

from dataclasses import dataclass, field


@dataclass(frozen=True, slots=True)
class Chance:
    probabilities: tuple[float, ...]
    labels: tuple[str, ...]


@dataclass(frozen=True, slots=True)
class Decision:
    """An information set. Its actions are the positions of its labels."""

    player: int
    state: str
    labels: tuple[str, ...]


@dataclass(frozen=True, slots=True)
class Terminal:
    payoffs: tuple[float, ...]


Node = Chance | Decision | Terminal


@dataclass(eq=False)
class GameTree:
    """Flat lists, so that a deep tree needs no recursion to copy or pickle. Node 0 is the root."""

    players: int
    nodes: list[Node] = field(default_factory=list)
    children: list[list[int]] = field(default_factory=list)

    def add(self, node: Node, parent: int | None = None) -> int:
        """Add the root, or a parent's next child, and return its number."""
        if parent is not None:
            self.children[parent].append(len(self.nodes))
        self.nodes.append(node)
        self.children.append([])
        return len(self.nodes) - 1
