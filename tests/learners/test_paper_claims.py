"""The checks of the paper pass with our learner, and each one fails with a broken learner."""

import sys

import numpy as np
import pytest
import verify_paper
from support import paper_claims
from support.targets import Targets

import swap_agents as sa
from swap_agents.envs import LowerBoundAdversary


class Stuck:
    """Never learns, and claims to have no regret."""

    def __init__(self, strategies, **options):
        self._point = strategies.best_response((-1.0) ** np.arange(strategies.dimension))

    def next_strategy(self):
        return self._point

    def next_mixture(self):
        return np.ones(1), self._point[np.newaxis]

    def observe_loss(self, loss):
        pass

    def certificate(self):
        return sa.Certificate(rounds=0, linear_swap_regret=0.0, profile_swap_distance=0.0)


class Descent(Stuck):
    """Has no external regret, and much linear swap regret."""

    def __init__(self, strategies, **options):
        self._point, self._rounds = np.zeros(strategies.dimension), 0

    def observe_loss(self, loss):
        self._rounds += 1
        self._point = np.clip(self._point - loss * np.sqrt(len(loss) / self._rounds), -1, 1)


class Centre(Descent):
    def observe_loss(self, loss):
        pass

    def certificate(self):
        return sa.Certificate(rounds=0, linear_swap_regret=2.0, profile_swap_distance=2.0)


class Unmoving(LowerBoundAdversary):
    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.stopped = True


class MissError(Exception):
    pass


class UntilAMiss(Targets):
    """What follows the first miss cannot change the verdict."""

    def add(self, *arguments, **limits):
        super().add(*arguments, **limits)
        if self.missed:
            raise MissError


def unpreconditioned(strategies, **options):
    return sa.make_learner(strategies, **options | {"preconditioned": False})


def linear_only(strategies, **options):
    return sa.make_learner(strategies, **options | {"degree": 1})


def test_the_quick_run_passes(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["verify_paper", "--quick", "--plot", f"{tmp_path}/paper.png"])
    assert verify_paper.main() == 0
    assert (tmp_path / "paper.png").stat().st_size > 10_000


@pytest.mark.parametrize(
    ("claim", "broken"),
    [
        (paper_claims.upper_bound, Stuck),
        (paper_claims.upper_bound, Descent),
        (paper_claims.approximate_equilibria, Centre),
        (paper_claims.movement, Unmoving),
        (paper_claims.gordon_greenwald_marks, Stuck),
        (paper_claims.lower_bound, Stuck),
        (paper_claims.preconditioning, unpreconditioned),
        (paper_claims.johns_position, unpreconditioned),
        (paper_claims.polynomial_deviations, linear_only),
        (paper_claims.approximate_equilibria, Stuck),
    ],
)
def test_each_check_can_fail(claim, broken):
    study = paper_claims.Study(quick=True, targets=UntilAMiss())
    with pytest.raises(MissError):
        claim(study, broken)
    assert study.targets.report() == 1


def test_the_adversary_stops_only_for_a_learner_that_has_paid():
    def run(choose):
        adversary = LowerBoundAdversary(2, 576)
        losses = [adversary.loss(choose(round // 288)) for round in range(576)]
        return adversary, np.array(losses)

    adversary, losses = run(lambda period: np.eye(4)[period])
    assert not adversary.stopped
    assert losses[[0, -1], :2].tolist() == [[-1, -0.5], [0, -1]]
    adversary, losses = run(lambda period: np.zeros(4))
    assert adversary.stopped
    assert not losses[288:, :2].any()
    assert adversary.regret() == pytest.approx(288 + np.abs(losses[:, 2:].sum(axis=0)).sum())
