"""Nash averages and Elo, of any table and of tournaments."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import sample_entrants as bots
from references import by_slsqp
from scipy.optimize import linprog

import swap_agents as sa
from swap_agents.command_line.main import main
from swap_agents.reports.tournament import write_tournament
from swap_agents.tournaments.ratings import elo_ratings, episodes_won

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
SAMPLES = Path(__file__).parents[1] / "samples"
RPS = np.array([[0, -1, 1], [1, 0, -1], [-1, 1, 0]])
NAMES = ["rock", "paper", "scissors", "weak"]
WINS = np.array(
    [[0.5, 0.25, 1, 0.75], [0.75, 0.5, 0.25, 0.75], [0, 0.75, 0.5, 0.75], [0.25, 0.25, 0.25, 0.5]]
)


def test_three_copies_of_rock_share_a_third():
    order = [0, 0, 0, 1, 2]
    ratings = sa.rate(RPS[np.ix_(order, order)])
    assert ratings.nash_average.tolist() == [0] * 5
    assert ratings.nash_weights == pytest.approx([1 / 9] * 3 + [1 / 3] * 2)


@pytest.mark.parametrize("seed", range(20))
def test_the_mixture_has_most_entropy_and_copies_move_no_average(seed):
    """Whole results give many Nash mixtures, among which a copy would move that of most entropy."""
    random = np.random.default_rng(seed)
    table = random.integers(3, size=(6, 6)) if seed % 4 else random.normal(size=(9, 9))
    margins, ratings = (table - table.T) / 2, sa.rate(table)
    if len(np.unique(margins, axis=0)) == len(table):
        assert ratings.nash_weights == pytest.approx(by_slsqp(margins, "entropy"), abs=1e-5)
    assert ratings.nash_average == pytest.approx(margins @ ratings.nash_weights, abs=1e-8)
    order = [*range(len(table)), *random.integers(len(table), size=4)]
    copied = sa.rate(7 * table[np.ix_(order, order)] + 1000)
    assert copied.nash_average == pytest.approx(7 * ratings.nash_average[order], abs=1e-6)


def test_a_large_table_has_the_mixture_that_an_lp_finds():
    table = np.random.default_rng(0).normal(size=(60, 60))
    only = linprog(np.zeros(60), table - table.T, np.zeros(60), np.ones((1, 60)), [1]).x
    assert sa.rate(table).nash_weights == pytest.approx(only, abs=1e-7)


def test_every_form_of_a_table_gives_the_same_ratings(tmp_path):
    frame, hollow = pd.DataFrame(WINS, NAMES, NAMES), np.where(np.eye(4), np.nan, WINS)
    tables = [WINS.tolist(), hollow, pd.DataFrame(hollow), frame, frame[NAMES[::-1]]]
    for number, text in enumerate(
        [
            frame.to_csv(),
            frame.to_csv(index=False),
            frame.rename_axis("bot")[NAMES[::-1]].to_csv(sep=";", decimal=","),
            pd.DataFrame(hollow, NAMES, NAMES).to_csv(),
            pd.DataFrame(hollow, NAMES, range(1, 5)).to_csv(na_rep="-"),
            pd.DataFrame(hollow).to_csv(index=False, header=False),
        ]
    ):
        (path := tmp_path / f"{number}.csv").write_text(text)
        tables.append(path)
    for table in tables:
        ratings = sa.rate(table)
        assert ratings.names in (tuple(NAMES), tuple("0123"))
        assert ratings.nash_weights == pytest.approx([0.25, 0.5, 0.25, 0])
        assert ratings.nash_average == pytest.approx([0, 0, 0, -0.25])
        assert ratings.alpha_rank == pytest.approx(sa.rate(WINS).alpha_rank)
    assert sa.rate([[3]]).nash_weights.tolist() == [1]


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (np.ones((2, 3)), "square"),
        ([], "square"),
        ([["a", "b"], ["c", "d"]], "no array of numbers"),
        ([[0, np.nan], [1, 0]], "'0' against '1'"),
        (pd.DataFrame(RPS, list("abc"), list("abd")), "same entrants, unlike 'c'"),
        ("missing.csv", "Cannot read"),
    ],
    ids=range(6),
)
def test_a_bad_table_says_what_is_wrong(table, cause):
    with pytest.raises(ValueError, match=cause):
        sa.rate(table)


def test_a_tournament_and_its_file_have_the_same_ratings(tmp_path, capsys):
    game = "repeated_game(stage_game=matrix_rps(),num_repetitions=50)"
    entrants = {"=rock": bots.first, "paper": bots.second, "7": bots.second}
    result = sa.tournament(game, entrants, matches=2)
    standings = {each.name: each for each in result.standings}
    assert [standings[name].nash_average for name in entrants] == [-50, 0, 0]
    assert standings["paper"].elo == pytest.approx(standings["7"].elo)
    assert standings["paper"].elo > 400 > standings["=rock"].elo == 0
    write_tournament(tmp_path, result)
    path = tmp_path / "cross_table.csv"
    assert sa.rate(pd.read_csv(path)).nash_average.tolist() == [-50, 0, 0]
    assert main(["rate", str(path), "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert (printed["names"], printed["nash_weights"]) == (list(entrants), [0, 0.5, 0.5])
    assert printed["alpha_rank"] == [standings[name].alpha_rank for name in entrants]
    assert main(["rate", str(path)]) == 0
    assert capsys.readouterr().out.splitlines()[-1].split()[:2] == ["=rock", "-50"]


def test_elo_follows_the_odds_of_winning_an_episode():
    rewards = np.array([[3, 0], [0, 2], [0, 1], [0.1 + 0.2, 1.3 - 1], [1, 0], [0, 1]])
    assert (episodes_won(rewards, 6), episodes_won(rewards, 3)) == ([2, 3], [1, 1])
    ratings = elo_ratings({("a", "b"): (5000, 0, 2000), ("b", "a"): (1000, 2000, 0)})
    assert ratings == pytest.approx({"a": 400 * np.log10(8 / 2), "b": 0}, abs=0.01)


def test_stores_of_each_version_have_the_elo_that_they_can_give(tmp_path):
    old = sa.load_tournament(SAMPLES / "tournament_v1.jsonl").standings
    assert [(each.name, each.nash_average, each.elo > 400) for each in old] == [
        ("copybot", 0, True),
        ("rockbot", -50, False),
    ]
    lines = list(map(json.loads, (SAMPLES / "tournament_v2.jsonl").read_text().splitlines()))
    wins = sum(
        np.array(line["wins"])[np.argsort(line["lineup"])]
        for line in lines[2:]
        if len(set(line["lineup"])) == 2
    )
    elo = {
        each.name: each.elo
        for each in sa.load_tournament(SAMPLES / "tournament_v2.jsonl").standings
    }
    assert elo["a"] - elo["b"] == pytest.approx(400 * np.log10(wins[0] / wins[1]), abs=0.1)
    lines[0]["version"] = 1
    bare = ({key: line[key] for key in line.keys() - {"wins", "check"}} for line in lines)
    (tmp_path / "old").write_text("".join(json.dumps(line) + "\n" for line in bare))
    standings = sa.load_tournament(tmp_path / "old").standings
    assert [(each.elo, each.nash_average is None) for each in standings] == [(None, False)] * 2


def test_elo_counts_episodes_and_not_matches():
    """No episode of matching pennies is drawn, so the mean return gives the share of wins."""
    pennies = np.array([[[1, -1], [-1, 1]], [[-1, 1], [1, -1]]])
    result = sa.tournament(pennies, {"a": bots.first}, {"b": "random"}, matches=2, episodes=200)
    share = (1 + result.returns[0, 0]) / 2
    expected = max(0, 400 * np.log10(share / (1 - share)))
    assert result.standings[0].elo == pytest.approx(expected, abs=0.1)
    result = sa.tournament(
        "matrix_rps", {"a": bots.second}, {"b": bots.first}, matches=2, episodes=50
    )
    assert result.standings[0].elo == pytest.approx(400 * np.log10(100.01 / 0.01), abs=1)
