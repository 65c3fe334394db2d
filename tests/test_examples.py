import re
import runpy
import sys
from pathlib import Path

import joblib
import numpy as np
import pytest

EXAMPLES = Path(__file__).parent.parent / "examples"
LEAST_RETURNS = {
    "open_spiel_loop": 0.35,
    "open_spiel_bot": 0.9,
    "petting_zoo_aec": 0.35,
    "petting_zoo_parallel": 0.35,
    "shortest_paths": 0.5,
    "gymnasium_seat": 0.1,
}
TESTED_APART = ("pricing", "jpsro", "paper_algorithm")


def test_the_pricing_example_plots_prices_on_the_grid(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", ["pricing.py", "--periods", "2000", "--runs", "1"])
    with joblib.parallel_config("sequential"):  # Workers take far longer to start than to play.
        runpy.run_path(str(EXAMPLES / "pricing.py"), run_name="__main__")
    prices = re.findall(r"\d\.\d+", capsys.readouterr().out)
    assert len(prices) == 12
    assert all(1.42 < float(price) < 1.98 for price in prices)
    assert (tmp_path / "pricing.png").stat().st_size > 5000


def test_the_printed_algorithm_keeps_its_bound(capsys):
    runpy.run_path(str(EXAMPLES / "paper_algorithm.py"), run_name="__main__")
    rows = np.array(re.findall(r"([\d.]+) <= ([\d.]+)", capsys.readouterr().out), float)
    assert len(rows) == 4
    assert (rows[:, 0] <= rows[:, 1]).all()


@pytest.mark.parametrize(
    "path",
    [path for path in sorted(EXAMPLES.glob("*.py")) if path.stem not in TESTED_APART],
    ids=lambda path: path.stem,
)
def test_examples_run(path, capsys):
    np.random.seed(0)  # noqa: NPY002 (OpenSpiel's RandomAgent draws from it)
    runpy.run_path(str(path))
    printed = re.match(r"mean return ([-\d.]+)", capsys.readouterr().out)
    assert float(printed[1]) > LEAST_RETURNS[path.stem]
