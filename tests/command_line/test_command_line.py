import csv
import json
import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from matplotlib.colors import to_rgb
from matplotlib.image import imread

import swap_agents as sa
from swap_agents.command_line.main import main


@pytest.fixture
def run(capfd, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        try:
            status = main(arguments)
        except SystemExit as stop:
            status = stop.code
        return status, *capfd.readouterr()

    return run


def test_info(run):
    result = json.loads(run("info", "kuhn_poker", "--json")[1])
    assert (result["players"], result["sequences"], result["terminals"]) == (2, [13, 13], 30)
    assert result["uniform_payoffs"] == pytest.approx([1 / 8, -1 / 8])
    assert result["uniform_gaps"] == pytest.approx([3 / 8, 13 / 24])
    assert "0.375" in run("info", "kuhn_poker")[1]


def test_gap_measures_what_solve_saved_and_trusts_no_figure(run):
    status, out, err = run(
        "solve", "kuhn_poker", "--method=cfr", "--rounds=50", "-o", "s.json", "--json"
    )
    assert status == 0
    assert "50/50" in err
    saved = json.loads(Path("s.json").read_text())
    saved["gaps"]["linear_swap"] = [0, 0]
    Path("s.json").write_text(json.dumps(saved))
    for arguments in (["s.json"], ["kuhn_poker", "s.json"]):
        gaps = json.loads(run("gap", *arguments, "--json")[1])["gaps"]
        assert gaps["linear_swap"] == pytest.approx(json.loads(out)["gaps"]["linear_swap"])
    assert "another game" in run("gap", "matrix_rps", "s.json")[2]
    assert "did not reach" in run("solve", "kuhn_poker", "--method=cfr", "--rounds=2")[1]


def test_compare_writes_a_table_a_csv_and_a_plot(run):
    status, out, _ = run("compare", "kuhn_poker", "--rounds", "40")
    assert status == 0
    with Path("results/kuhn_poker.csv").open() as stream:
        last = {row["method"]: row for row in csv.DictReader(stream)}
    assert {"response", "ggm", "cfr"} <= set(last)
    for row in last.values():
        assert row["rounds"] == ("0" if row["method"] == "auto" else "40")
        assert f"{float(row['linear_swap_gap']):.4g}" in out
    assert imread("results/kuhn_poker.png").std() > 0


def test_compare_copes_with_gaps_of_zero(run):
    out = run("compare", "matrix_rps", "--methods", "cfr,ggm", "--rounds=3", "--json", "-o", "a/b")[
        1
    ]
    assert [result["linear_swap_gap"] for result in json.loads(out)["results"]] == [0, 0]
    assert Path("a/b/matrix_rps.png").exists()


@pytest.mark.parametrize(
    "arguments",
    [
        [],
        ["info"],
        ["info", "kuhn_pokr"],
        ["info", "kuhn_poker(players=0)"],
        ["info", "chess", "--json"],
        ["info", "kuhn_poker", "--max-nodes", "5"],
        ["solve", "kuhn_poker", "--method", "best"],
        ["solve", "kuhn_poker", "--tolerance", "nan"],
        ["solve", "kuhn_poker", "--rounds", "many"],
        ["solve", "kuhn_poker", "-o", "no/such/folder.json"],
        ["solve", "kuhn_poker", "-o", "."],
        ["gap", "missing.json"],
        ["gap", __file__],
        ["compare", "kuhn_poker", "--methods", "best"],
        ["compare", "kuhn_poker", "--rounds", "0"],
    ],
)
def test_bad_input_gets_one_message(run, arguments):
    status, out, err = run(*arguments)
    assert (status, out) == (2, "")
    assert err.startswith("swap-agents: error: ")
    assert err.count("\n") == 1
    assert not list(Path().iterdir())


def test_no_error_carries_a_files_escape_codes(run):
    name = "\x1b[31m\x9bred"
    game = replace(sa.load_game("matrix_pd"), name=name)
    sa.solve(game, "cfr", checkpoint="run.npz").save("solution.json")
    Path("folder").mkdir()
    sa.tournament(game, ["random"], matches=2, episodes=1, store="folder/matches.jsonl")
    for arguments in (
        ["gap", "matrix_rps", "solution.json"],
        ["solve", "matrix_rps", "--method", "cfr", "--checkpoint", "run.npz"],
        ["tournament", "matrix_rps", "random", "-o", "folder"],
        ["info", "matrix_rps", name],
    ):
        status, _, err = run(*arguments)
        assert status == 2
        assert r"\x1b[31m\x9bred" in err
        assert err.removesuffix("\n").isprintable()


def test_an_error_stays_on_one_line_and_in_one_direction(run):
    status, _, err = run("info", "matrix_rps", "a\u2028b\u202ec\n")
    assert status == 2
    assert r"a\u2028b\u202ec\n" in err


@pytest.mark.parametrize(
    ("game", "shown"),
    [("kuhn_poker", "Bet: 1"), ("matrix_pd", "Defect: 1"), ("biased_shapley", "0: ")],
)
def test_solve_names_the_actions(run, game, shown):
    assert shown in run("solve", game)[1].partition("Policies")[2]


def test_a_method_that_finishes_at_once_is_seen_in_the_plot(run):
    run("compare", "kuhn_poker", "--methods", "cfr", "auto", "--rounds", "40")
    pixels = imread("results/kuhn_poker.png")[..., :3]
    orange = np.abs(pixels - to_rgb("C1")).max(axis=2) < 0.01
    panels = np.split(orange, [orange.shape[1] * cut // 100 for cut in (46, 85)], axis=1)[:2]
    assert min(panel.sum() for panel in panels) > 200


def test_a_command_says_when_it_compiles_and_compiles_only_what_it_uses(tmp_path):
    settings = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path)}
    command = [sys.executable, "-m", "swap_agents", "info", "biased_shapley"]
    runs = [subprocess.run(command, env=settings, capture_output=True, text=True) for _ in range(2)]
    assert [each.stderr.count("compiling") for each in runs] == [1, 0]
    assert runs[0].stdout == runs[1].stdout != ""
    assert {path.name.partition(".")[0] for path in tmp_path.rglob("*.nbc")} == {
        "gaps",
        "tree_passes",
    }
