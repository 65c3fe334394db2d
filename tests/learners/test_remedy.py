import numpy as np
import pytest
from references import pure_strategies, random_polytope, random_strategy, regret_by_program

from swap_agents.learners.approachability.regret_watch import RegretWatch
from swap_agents.learners.approachability.remedy import remedy, soft_deviation

every_seed = pytest.mark.parametrize("seed", range(12))


def history(seed, rounds=6):
    random = np.random.default_rng(seed)
    polytope = random_polytope(random)
    strategies = np.array([random_strategy(random, polytope) for _ in range(rounds)])
    return random, polytope, random.normal(size=strategies.shape), strategies


@every_seed
@pytest.mark.parametrize("temperature", [1e-3, 1.0, 1e3])
def test_the_soft_deviation_maps_strategies_to_strategies(seed, temperature):
    random, polytope, losses, strategies = history(seed)
    temperatures = temperature * random.uniform(0.1, 1, polytope.sequences)
    deviation = soft_deviation(polytope, losses.T @ strategies, temperatures)
    assert polytope.contains(pure_strategies(polytope) @ deviation.T)


@every_seed
def test_a_cold_one_gains_what_a_linear_program_finds(seed):
    _, polytope, losses, strategies = history(seed)
    moment = losses.T @ strategies
    deviation = soft_deviation(polytope, moment.copy(), np.full(polytope.sequences, 1e-8))
    gain = np.trace(moment) - np.vdot(deviation, moment)
    assert gain == pytest.approx(regret_by_program(polytope, moment), abs=1e-5)


@every_seed
def test_the_remedy_adds_nothing_to_its_deviations_gain(seed):
    _, polytope, losses, strategies = history(seed)
    deviation = losses.T @ strategies  # The remedy leaves its deviation here.
    strategy = remedy(polytope, deviation, np.ones(polytope.sequences), 3.0, polytope.uniform())
    assert polytope.contains(strategy)
    assert deviation @ strategy == pytest.approx(strategy, abs=1e-6)


@every_seed
def test_with_whole_losses_the_share_follows_the_exact_regret(seed):
    _, polytope, losses, strategies = history(seed)
    regret = regret_by_program(polytope, losses.T @ strategies)
    for multiple, share in [(2.5, 0.0), (4 / 3, 0.5), (0.9, 1.0)] * int(regret > 1e-6):
        watch = RegretWatch(polytope)
        for loss, strategy in zip(losses, strategies, strict=True):
            watch.add_loss(loss @ strategy, *polytope.loss_range(loss))
        assert watch.regret >= regret - 1e-7
        watch.measure(losses.T @ strategies, multiple * regret)
        assert watch.share == pytest.approx(share, abs=1e-6)


@every_seed
def test_the_charge_for_noise_ignores_what_no_strategy_can_change(seed):
    random, polytope, losses, strategies = history(seed, rounds=40)
    shifts = 100 * random.normal(size=(40, len(polytope.parents) + 1)) @ polytope.constraints
    figures = []
    for estimates in (losses, losses + shifts):
        watch = RegretWatch(polytope)
        for loss, strategy in zip(estimates, strategies, strict=True):
            watch.add_estimate(loss, strategy, 100.0, None)
        watch.measure(estimates.T @ strategies, 1.0)
        figures.append(watch.regret)
    assert figures[0] == pytest.approx(figures[1], abs=1e-6)
    assert figures[0] <= regret_by_program(polytope, losses.T @ strategies) + 1e-6
