import json
import math
import shutil
from pathlib import Path

import numpy as np
import pyspiel
import pytest
import sample_entrants as bots
from loops import UniformAgent, environment, play
from scipy import stats

import swap_agents as sa
from swap_agents.command_line.main import main

SAMPLES = Path(__file__).parents[1] / "samples"
RPS = "repeated_game(stage_game=matrix_rps(),num_repetitions=50)"


def standings(result):
    return {each.name: each for each in result.standings}


def test_scores_of_players_whose_results_are_known():
    entrants = {"rock": bots.first, "paper": bots.second, "also paper": bots.second}
    result = sa.tournament(RPS, entrants, matches=4)
    assert result.returns.tolist() == [[0, -50, -50], [50, 0, 0], [50, 0, 0]]
    assert not result.intervals.any()
    rock, paper = standings(result)["rock"], standings(result)["paper"]
    assert (rock.population_return, rock.exploitability) == (pytest.approx(-100 / 3), 50)
    assert (paper.aggregate, paper.exploitability) == (pytest.approx(50 / 3), 0)
    assert (rock.swap_regret, paper.swap_regret) == pytest.approx((5 / 3, 2 / 3))
    assert rock.alpha_rank < 0.05 < paper.alpha_rank
    assert result.curves["rock"] == pytest.approx([-2 / 3] * 20)
    assert result.standings[-1] is rock


def test_seats_rotate_with_three_players():
    payoffs = np.random.default_rng(0).normal(size=(3, 2, 2, 2))
    result = sa.tournament(payoffs, {"a": bots.first}, {"b": bots.last}, matches=1, episodes=2)
    expected = (payoffs[0, 0, 1, 1] + payoffs[1, 1, 0, 1] + payoffs[2, 1, 1, 0]) / 3
    assert (result.returns[0, 0], result.finished) == (pytest.approx(expected), 3)
    assert math.isnan(result.intervals[0, 0])


def test_intervals_are_welchs(tmp_path):
    result = sa.tournament(
        "kuhn_poker", ["a=random"], ["b=random"], matches=12, episodes=30, store=tmp_path / "s"
    )
    records = [json.loads(line) for line in (tmp_path / "s").read_text().splitlines()[2:]]
    first, second = (
        [each["returns"][seat] for each in records if each["lineup"][seat] == "a"]
        for seat in (0, 1)
    )
    low, high = stats.ttest_ind(first, np.negative(second), equal_var=False).confidence_interval()
    assert (result.returns[0, 0], result.intervals[0, 0]) == pytest.approx(
        ((low + high) / 4, (high - low) / 4)
    )


@pytest.mark.parametrize(
    ("game", "entrants"),
    [
        ("kuhn_poker", ["guarded", "ggm", "qlearner", "cfr_policy", "mcts", sa.OpenSpielAgent]),
        ("nim(pile_sizes=1;2)", ["mcts", "guarded", "swap_agents:OpenSpielAgent"]),
        (RPS, ["guarded", "qlearner", "cfr_policy", "greenberg", sa.OpenSpielAgent]),
        (SAMPLES / "signal.efg", ["guarded", "qlearner", "cfr_policy"]),
        (pyspiel.load_efg_game(pyspiel.get_kuhn_poker_efg_data()), ["guarded", "cfr_policy"]),
        (pyspiel.create_matrix_game([[1, 0]], [[0, 2]]), ["guarded", "qlearner"]),
        ("cliff_walking(width=3,height=2,horizon=4)", ["guarded", "qlearner"]),
    ],
    ids=["kuhn", "nim", "repeated", "file", "text", "matrix", "solo"],
)
def test_every_kind_of_entrant_plays(game, entrants):
    result = sa.tournament(game, entrants, ["random"], matches=2, episodes=3 if game is RPS else 40)
    assert result.failures == ()
    assert np.isfinite(result.returns).all()


def test_learners_get_their_rewards():
    result = sa.tournament(
        RPS, ["guarded", "qlearner", sa.OpenSpielAgent], ["rockbot"], matches=2, episodes=10
    )
    assert (result.returns > 20).all()


def test_saved_agents_play_their_own_seats(tmp_path):
    env = environment("kuhn_poker")
    for seat in range(2):
        agents = [UniformAgent(0), UniformAgent(1)]
        agents[seat] = sa.OpenSpielAgent(env, seat)
        play(env, agents, 1500)
        agents[seat].save(tmp_path / f"{seat}.npz")
    entrants = {"both": tmp_path / "{seat}.npz", "one": tmp_path / "1.npz"}
    result = sa.tournament("kuhn_poker", entrants, ["random"], matches=4, episodes=400)
    assert (result.finished, result.planned) == (6, 6)
    assert (result.returns > 0.25).all()
    with pytest.raises(sa.GameError, match="another game"):
        sa.tournament("matrix_rps", entrants)


FAULTS = {
    "raises": "ZeroDivisionError",
    "illegal": "illegal action 99",
    "hangs": "more than 1 s",
    "exits": "exit code 3",
    "killed": "Killed",
    "crashes": "Segmentation",
    "meddles": "changed the state",
    "no_agent": "not a pyspiel.Bot",
}


@pytest.mark.parametrize("workers", [1, 2])
def test_faulty_entrants_are_reported_and_the_rest_finish(workers, monkeypatch):
    monkeypatch.chdir(SAMPLES.parent)
    entrants = [f"{name}=sample_entrants:{name}" for name in [*FAULTS, "second"]]
    result = sa.tournament(RPS, entrants, ["rockbot"], matches=2, timeout=1, workers=workers)
    assert (result.finished, len(result.failures)) == (2, 2 * len(FAULTS))
    for each in result.failures:
        assert FAULTS[each["culprit"]] in each["failure"]
    assert (result.standings[0].name, result.standings[0].population_return) == ("second", 50)
    assert standings(result)["hangs"].population_return is None


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"entrants": ["qlerner"]}, "Did you mean 'qlearner'"),
        ({"entrants": ["random", "random"]}, "name=source"),
        ({"entrants": []}, "at least one"),
        ({"entrants": [3]}, "not int"),
        ({"entrants": ["no_such_module:bot"]}, "Cannot import"),
        ({"entrants": ["greenberg"]}, "rock-paper-scissors"),
        ({"entrants": ["mcts"]}, "turn-based"),
        ({"population": ["random=cfr"]}, "Two different"),
        ({"matches": 0}, "matches"),
    ],
)
def test_bad_arguments(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        sa.tournament("matrix_pd", **{"entrants": ["random"], **arguments})


def test_the_version_1_sample_opens_and_is_kept_from_other_runs(tmp_path):
    path = shutil.copy(SAMPLES / "tournament_v1.jsonl", tmp_path)
    saved = sa.load_tournament(path)
    assert (saved.entrants, saved.finished, saved.returns[0, 1]) == (("rockbot", "copybot"), 4, -50)
    for arguments, cause in [
        ({"seed": 1}, "another seed"),
        ({"entrants": ["rockbot=random"]}, "another entrant"),
    ]:
        with pytest.raises(ValueError, match=cause):
            sa.tournament(RPS, **{"entrants": ["rockbot"], "store": path, **arguments})
    assert Path(path).read_bytes() == (SAMPLES / "tournament_v1.jsonl").read_bytes()
    calls = []
    sa.tournament(
        RPS,
        ["rockbot", "copybot", "random"],
        matches=2,
        store=path,
        progress=lambda *counts: calls.append(counts),
    )
    assert calls == [(done, 9) for done in range(5, 10)]
    (tmp_path / "notes").write_text("mine\n")
    with pytest.raises(ValueError, match="not a swap-agents tournament"):
        sa.tournament(RPS, ["random"], store=tmp_path / "notes")
    assert (tmp_path / "notes").read_text() == "mine\n"


def test_the_command(tmp_path, capfd, monkeypatch):
    monkeypatch.chdir(SAMPLES.parent)
    entrants = [r"+$\bad$ [/b]=sample_entrants:chatty", "copybot", "sample_entrants:raises"]
    arguments = ["tournament", RPS, *entrants, "--matches", "4", "-o", str(tmp_path)]
    assert main([*arguments, "--json"]) == 0
    printed = json.loads(capfd.readouterr().out)
    assert printed == json.loads((tmp_path / "results.json").read_text())
    assert printed["returns"][0] == [0, -50, None]
    assert "\n'+$" in (tmp_path / "cross_table.csv").read_text()
    assert {"heat_map.png", "learning_curves.png", "standings.csv"} < {
        each.name for each in tmp_path.iterdir()
    }
    assert main(arguments) == 0
    out = capfd.readouterr().out
    assert all(text in out for text in ("[/b]", "-50 +- 0", "ZeroDivisionError"))


def test_the_default_bot_beats_a_spread_of_champions():
    game = "repeated_game(stage_game=matrix_rps(),num_repetitions=1000)"
    result = sa.tournament(
        game, ["guarded", "pcfr+"], ["markov5", "phasenbott", "rotatebot", "iocainebot"], matches=4
    )
    assert result.returns[0].min() > -50
    assert result.returns[0].mean() > result.returns[1].mean() + 100


@pytest.mark.parametrize("shape", [(4, 5), (2, 3, 2)])
def test_the_default_bot_follows_a_cycle_in_any_matrix_game(shape):
    payoffs = np.random.default_rng(0).normal(size=(len(shape), *shape))
    game = pyspiel.create_repeated_game(
        pyspiel.create_tensor_game(list(payoffs)), {"num_repetitions": 600}
    )
    bot, state, missed = sa.OpenSpielBot(game, 1), game.new_initial_state(), []
    for throw in range(600):
        actions = [(throw // (1 + seat)) % count for seat, count in enumerate(shape)]
        actions[1] = bot.step(state)
        state.apply_actions(actions)
        missed.append(payoffs[1][actions[0], :, *actions[2:]].max() - state.rewards()[1])
    assert np.mean(missed[100:]) < 0.02
