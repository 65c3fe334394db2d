import re
import runpy
from pathlib import Path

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


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.py")), ids=lambda path: path.stem)
def test_examples_run(path, capsys):
    np.random.seed(0)  # noqa: NPY002 (OpenSpiel's RandomAgent draws from it)
    runpy.run_path(str(path))
    printed = re.match(r"mean return ([-\d.]+)", capsys.readouterr().out)
    assert float(printed[1]) > LEAST_RETURNS[path.stem]
