import re
from pathlib import Path

import numpy as np


def run_example(name):
    page = (Path(__file__).parents[2] / "docs" / "guide" / name).read_text(encoding="utf-8")
    names = {}
    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], names)
    return names


def test_the_example_of_the_checks_page_runs(capsys):
    run_example("checks.md")
    assert capsys.readouterr().out.startswith("the 90% intervals hold")


def test_the_example_of_the_tonnes_page_runs():
    table = run_example("tonnes.md")["table"]
    assert (np.diff(table["tonnes_p50"]) < 0).all() and (table["tonnes_p10"] < table["tonnes_p90"]).all()
    assert table["tonnes_p90"][0] < 260 * 300 * 5 * 2.7
