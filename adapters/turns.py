"""One call of an agent, in the same form for every framework."""

from collections.abc import Sequence
from typing import Any

from swap_agents.adapters.observations import Sight


class Turn:
    """An agent asks a turn only for what it needs.

    Attributes:
        actions: the legal ones.
        moving: whether the agent must answer with an action.
        first: whether an episode is known to start here.
        last: whether it ends here.
        query: whether this is only a question about the policy, which belongs to no episode.
    """

    actions: tuple[int, ...] = ()
    moving = first = last = query = False

    def reward(self, paid: float) -> float:
        """Since the last call, given what the episode had paid until then."""
        raise NotImplementedError

    def sight(self) -> Sight:
        raise NotImplementedError

    def shown(self) -> Any:
        """What a user's live learner is given."""
        raise NotImplementedError

    def advice(self, proposal: Any) -> Any:
        """What a user's function or policy says here."""
        raise NotImplementedError

    def node(self, last: int) -> int:
        """The information set in a whole tree, given the agent's last sequence."""
        raise NotImplementedError

    def throw(self, before: Sequence[float]) -> tuple[Sequence[float], Sequence[int] | None]:
        """In a repeated game: a mark of this turn, and the joint action since the mark before."""
        raise NotImplementedError
