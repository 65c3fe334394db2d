import copy
import pickle
import warnings

import numpy as np
import pyspiel
import pytest
from loops import UniformAgent, environment, play
from open_spiel.python import policy as policies
from open_spiel.python import rl_agent, rl_agent_policy, rl_environment
from open_spiel.python.algorithms import exploitability
from references import GOOFSPIEL

import swap_agents as sa
from swap_agents.adapters.open_spiel.playable import open_spiel_game

DARK_HEX = "dark_hex(num_rows=2,num_cols=2)"


def against_uniform(env, seat=0, **options):
    agents = [UniformAgent(player, seed=player) for player in range(env.num_players)]
    agents[seat] = sa.OpenSpielAgent(env.game, seat, **options)
    return agents


def gap_against_uniform(agent, kind="current"):
    profile = [tree.to_policy(tree.polytope.uniform()) for tree in agent.game.trees]
    before = sa.equilibrium_gaps(agent.game, [1], [profile]).coarse[agent.player_id]
    profile[agent.player_id] = agent.policy(kind)
    return sa.equilibrium_gaps(agent.game, [1], [profile]).coarse[agent.player_id] / before


def test_it_beats_uniform_play_in_kuhn():
    env = environment("kuhn_poker")
    agents = against_uniform(env)
    assert isinstance(agents[0], rl_agent.AbstractAgent)
    assert play(env, agents, 20_000)[1][:, 0].mean() >= 0.44
    certificate = agents[0].certificate()
    assert (certificate.rounds, certificate.estimated) == (20_000, True)
    assert float(certificate) < 0.1


@pytest.mark.parametrize(
    ("name", "seat"),
    [
        ("kuhn_poker", 1),
        ("kuhn_poker(players=3)", 2),
        ("matrix_brps", 1),
        (GOOFSPIEL, 0),
        ("nim(pile_sizes=1;2)", 0),
        ("oshi_zumo(coins=2,size=1,horizon=2)", 1),
        ("cliff_walking(width=3,height=2,horizon=4)", 0),
        ("bayesian_game(types=2,actions=2)", 1),
    ],
)
def test_it_learns_in_any_seat(name, seat):
    env = environment(open_spiel_game(sa.load_game(name)), include_full_state=name[:3] in "nim osh")
    agents = against_uniform(env, seat)
    play(env, agents, 3000)
    assert gap_against_uniform(agents[seat]) < 0.3


@pytest.mark.parametrize("method", ["response", "polynomial", "ggm", "cfr"])
def test_other_methods_learn_too(method):
    env = environment("kuhn_poker")
    agents = against_uniform(env, method=method)
    play(env, agents, 6000)
    assert gap_against_uniform(agents[0], "average") < 0.6


def test_the_guard_rescues_a_bad_proposal_from_rewards():
    env = environment("kuhn_poker")
    agents = against_uniform(env, 1, proposal=policies.FirstActionPolicy(env.game))
    returns = play(env, agents, 10_000)[1][:, 1]
    assert returns[5000:].mean() > 0  # Always passing earns -0.5, and the best response 0.42.


def test_given_opponents_make_the_certificate_exact():
    env = environment("kuhn_poker")
    agents = against_uniform(env, opponents=policies.UniformRandomPolicy(env.game))
    uniform = agents[0].game.trees[1].to_policy(agents[0].game.polytopes[1].uniform())
    profiles = []
    for _ in range(30):
        profiles.append([agents[0].policy("training"), uniform])
        play(env, agents, 1)
    gaps = sa.equilibrium_gaps(env.game, np.full(30, 1 / 30), profiles)
    assert float(agents[0].certificate()) == pytest.approx(gaps.linear_swap[0], abs=1e-10)
    assert not agents[0].certificate().estimated
    assert 0 < agents[0].certificate().profile_swap_distance < 1
    assert gap_against_uniform(agents[0]) < 1e-9
    agents[0].set_opponents(None)
    play(env, agents, 1)
    assert agents[0].certificate().estimated
    with pytest.raises(ValueError, match="no policy for player 1"):
        agents[0].set_opponents(uniform)


@pytest.mark.parametrize("name", ["kuhn_poker", "biased_shapley"])
def test_self_play_lowers_the_exact_gap(name):
    game = sa.load_game(name)
    env = environment(open_spiel_game(game))
    agents = [sa.OpenSpielAgent(game, player) for player in range(2)]
    profiles = []
    for _ in range(1500):
        profiles.append([agent.policy("training") for agent in agents])
        play(env, agents, 10)
    first = sa.equilibrium_gaps(game, [1], profiles[:1]).linear_swap.max()
    assert (
        sa.equilibrium_gaps(game, np.full(1500, 1 / 1500), profiles).linear_swap.max() < first / 2
    )


def test_evaluation_leaves_no_trace():
    env, spare = environment("kuhn_poker"), environment("kuhn_poker", seed=1)
    agents = against_uniform(env)
    play(env, agents, 100)
    agents[0].step(env.reset())  # Even in the middle of an episode.
    before = pickle.dumps(agents[0])
    histories, _ = play(spare, [agents[0], UniformAgent(1)], 200, is_evaluation=True)
    assert len(set(map(tuple, histories))) > 5
    assert pickle.dumps(agents[0]) == before


def test_the_policy_views_agree():
    env = environment("kuhn_poker")
    agents = [sa.OpenSpielAgent(env, player) for player in range(2)]
    play(env, agents, 300)
    expected = sa.equilibrium_gaps(
        env.game, [1], [[agent.policy() for agent in agents]]
    ).coarse.sum()
    stock = rl_agent_policy.JointRLAgentPolicy(env.game, dict(enumerate(agents)), False)
    for view in (sa.policy_view(agents), stock):
        assert exploitability.nash_conv(env.game, view) == pytest.approx(expected)
    with pytest.raises(ValueError, match="same seat"):
        sa.policy_view([agents[0], agents[0]])


def test_probabilities_span_all_actions_and_off_turn_calls_are_harmless():
    env = environment("leduc_poker")
    time_step = env.reset()
    output = sa.OpenSpielAgent(env, 0).step(time_step)
    assert output.probs.shape == (3,)
    assert (output.probs[0], output.probs.sum()) == (0, pytest.approx(1))
    runs = []
    for everyone in (False, True):
        env = environment("kuhn_poker")
        runs.append(play(env, against_uniform(env, 1), 200, everyone=everyone)[0])
    assert runs[0] == runs[1]


def test_it_reads_nothing_private_of_others():
    class Blinkered:
        def __init__(self, agent):
            self.agent = agent

        def step(self, time_step, is_evaluation):
            seen = copy.deepcopy(time_step)
            seen.observations["info_state"][1] = seen.observations["legal_actions"][1] = None
            return self.agent.step(seen._replace(rewards=seen.rewards and [seen.rewards[0], None]))

    runs = []
    for wrap in (Blinkered, lambda agent: agent):
        env = environment("kuhn_poker")
        runs.append(play(env, [wrap(sa.OpenSpielAgent(env, 0)), UniformAgent(1)], 300)[0])
    assert runs[0] == runs[1]


def test_seeds_matter_and_seats_draw_independently():
    def run(*seeds):
        env = environment("matrix_rps")
        return play(
            env, [sa.OpenSpielAgent(env, seat, seed) for seat, seed in enumerate(seeds)], 50
        )[0]

    assert run(0, 0) == run(0, 0) != run(1, 0)
    assert any(first != second for first, second in run(0, 0))


class Spy:
    """Checks each output against the policy of the true information state."""

    def __init__(self, env, agent):
        self.env, self.agent = env, agent

    def step(self, time_step, is_evaluation):
        output = self.agent.step(time_step, is_evaluation)
        if output:
            state = self.env.get_state.information_state_string(self.agent.player_id)
            expected = self.agent.policy("training")[state]
            assert output.probs[list(expected)] == pytest.approx(list(expected.values()))
        return output


def test_its_own_history_resolves_forgetful_observations():
    kind = rl_environment.ObservationType.OBSERVATION
    env = environment(
        "goofspiel(num_cards=4,imp_info=true,points_order=descending)", observation_type=kind
    )
    agents = against_uniform(env)
    play(env, [Spy(env, agents[0]), agents[1]], 300)
    assert agents[0].certificate().rounds == 300


def test_tensors_that_history_cannot_resolve_are_told_apart_by_the_state():
    env = environment(DARK_HEX, include_full_state=True)
    agents = against_uniform(env, 1)
    play(env, [agents[0], Spy(env, agents[1])], 300)
    with pytest.raises(sa.GameError, match="include_full_state=True"):
        play(environment(DARK_HEX), agents, 1)


def test_with_no_state_to_tell_them_apart_it_learns_from_the_tensors():
    env = environment(DARK_HEX)
    agents = against_uniform(env, 1)
    play(env, agents, 1000)
    assert gap_against_uniform(agents[1]) < 0.3


def test_another_games_time_step_is_refused():
    with pytest.raises(sa.GameError, match="same game"):
        sa.OpenSpielAgent("kuhn_poker", 0).step(environment("leduc_poker").reset())


def test_a_loop_without_the_last_step_is_warned():
    env = environment("kuhn_poker")
    agent = sa.OpenSpielAgent(env, 0)
    agent.step(env.reset())
    with pytest.warns(UserWarning, match="last time step"):
        agent.step(env.reset())
    assert agent.certificate().rounds == 0


def test_rewards_on_other_turns_are_counted_or_warned_of():
    game = pyspiel.load_game_as_turn_based(
        "repeated_game(stage_game=matrix_pd(),num_repetitions=2,recall=2)"
    )
    env = environment(game, include_full_state=True)
    with pytest.warns(UserWarning, match="other players' turns"):
        play(env, against_uniform(env, 1), 1)
    agents = against_uniform(env, 1)
    with warnings.catch_warnings(action="error"):
        returns = play(env, agents, 50, everyone=True)[1]
    assert agents[1]._core.tree_learner._earned == pytest.approx(returns[:, 1].sum())
    assert agents[1].loss == -returns[-1, 1]


@pytest.mark.parametrize("parameters", [{}, {"recall": 3}, {"enable_infostate": True}])
def test_a_repeated_game_is_learnt_throw_by_throw(parameters):
    payoffs = np.random.default_rng(0).normal(size=(2, 2, 3))
    stage = pyspiel.create_matrix_game(*payoffs.tolist())
    env = environment(pyspiel.create_repeated_game(stage, {"num_repetitions": 40, **parameters}))
    agents, seen = against_uniform(env), []
    loss = agents[0]._core.tree.loss
    agents[0]._core.tree.loss = lambda episode: seen.extend(episode.throw) or loss(episode)
    histories, _ = play(env, agents, 3)
    assert seen == [action for history in histories for action in history]
    assert agents[0].game.entry_payoffs.tolist() == payoffs.reshape(2, -1).tolist()
    assert (agents[0].certificate().rounds, agents[0].certificate().estimated) == (120, False)
