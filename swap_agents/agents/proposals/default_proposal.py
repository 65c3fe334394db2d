"""The proposal that agents use unless given another."""

from typing import ClassVar

from swap_agents._support.numerics import Floats
from swap_agents.agents.proposals.return_model import ReturnModel
from swap_agents.geometry.polytope import SequencePolytope
from swap_agents.learners.baselines.cfr import CFRLearner
from swap_agents.learners.interface import Rule
from swap_agents.storage.state import Keys, Saved


class DefaultProposal(Rule):
    """From rewards, a softened best response to the model. From losses, predictive CFR+."""

    SAVED: ClassVar[Keys] = {
        **Rule.SAVED,
        "informed": Saved("_informed"),
        "on_losses": Saved("_on_losses"),
    }

    def __init__(self, polytope: SequencePolytope, model: ReturnModel) -> None:
        super().__init__(polytope)
        self._model = model
        self._on_losses = CFRLearner(polytope, plus=True, predictive=True, certify=False)
        self._informed = False

    def reconsider(self) -> None:
        self._chosen = False

    def grow(self, polytope: SequencePolytope) -> None:
        super().grow(polytope)
        self._on_losses.grow(polytope)

    def _choose(self) -> Floats:
        if self._informed:
            return self._on_losses.next_strategy()
        return self.polytope.from_behaviour(self._model.plan()[0])

    def _learn(self, strategy: Floats, loss: Floats, estimated: bool) -> None:
        self._informed = not estimated
        if self._informed:
            self._on_losses.observe_checked(loss, estimated)
