import json

import numpy as np
import pytest

from every_tool import naming, run_any
from orecast import Grid, Samples, tools

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

NAME = "<script>alert(1)</script>"


def run(tool, dims, **settings):
    rng = np.random.default_rng(3)
    coords = rng.uniform(0, 100, (150, dims))
    samples = Samples(coords, {NAME: np.exp(np.sin(coords[:, 0] / 15) + rng.normal(0, 0.3, 150))})
    settings |= {each.name: 5 for each in tool.parameters() if each.name == "realizations"}
    return run_any(tool(**naming(tool, NAME), **settings), samples, Grid.around(samples, 10))


@pytest.mark.parametrize("dims", [2, 3])
@pytest.mark.parametrize("tool", tools.all_tools())
@pytest.mark.slow
def test_every_tool_has_a_full_report(read_report, tool, dims):
    result = run(tool, dims)
    page = read_report(result)
    assert page.all("figure")
    assert [row[1] for row in page.one("parameters").rows()] == [declared.name for declared in tool.parameters()]
    assert dict(page.one("choices").rows()) == result.choices
    assert all(" ".join(note.split()) in page.one("body").text for note in result.notes)
    assert json.loads(page.one("script").text)["tool"] == tool.__name__


def test_every_sill_is_named_as_the_total_or_a_structures_own(read_report):
    page = read_report(run(tools.Krige, 2, model="0.2 nugget + 0.8 spherical(50)"))
    sills = {key.text.lower() for legend in page.all("legend") for key in legend.all("li") if "sill" in key.text}
    assert sills == {"total sill 1"}
