import re
from pathlib import Path

import numpy as np


def test_the_example_of_the_checks_page_runs(capsys):
    page = (Path(__file__).parents[2] / "docs" / "checks.md").read_text(encoding="utf-8")
    names = {}
    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], names)
    table = names["table"]
    assert capsys.readouterr().out.startswith("The 90% intervals hold")
    assert (np.diff(table["tonnes_p50"]) < 0).all() and (table["tonnes_p10"] < table["tonnes_p90"]).all()
    assert table["tonnes_p90"][0] < 260 * 300 * 5 * 2.7
