"""Every kind of plan survives pickling, small batches and an extension."""

import pickle

import numpy as np
import pytest

from orecast import Samples, read_result, tools
from orecast.runs.drawing import Drawing
from orecast.runs.room import Room
from stores import assert_same

pytest.importorskip("zarr")
pytestmark = pytest.mark.slow

MODEL = "0.1 nugget + 0.9 spherical(30, 20, 5)"
CASES = {
    "trend": (tools.SGSSimulate, {"variable": "Cu", "trend": True, "model": "0.1 nugget + 0.4 spherical(15)"}),
    "bands": (tools.SGSSimulate, {"variable": "Cu", "engine": "turning-bands"}),
    "soft": (tools.DSSLocalPDF, {"variable": "Cu", "model": "0.5 nugget + 3 spherical(30, 20, 5)"}),
    "rocks": (tools.PGSDomains, {"variable": "rock"}),
    "domains": (tools.SGSSimulate, {"variable": "Cu", "domain": "rock", "paths": 2}),
    "parts": (tools.CompositionSimulate, {"variables": ("Cu", "Zn"), "total": 100, "anamorphosis": "gaussian"}),
}


@pytest.mark.usefixtures("small_slabs")
@pytest.mark.parametrize(("tool", "options"), CASES.values(), ids=CASES)
def test_a_store_changes_nothing(tool, options, samples, grid, store, monkeypatch):
    rock = np.where(samples.coords[:, 0] < 30, "oxide", "fresh")
    samples = Samples(samples.coords, {**samples.arrays, "Zn": samples["Cu"][::-1], "rock": rock})
    soft = Samples(samples.coords + 0.1, samples.arrays) if tool.takes_soft else None

    def run(**how):
        return tool(**{"model": MODEL, "threads": 1, **options, **how}).run(samples, grid, soft=soft)

    expected, draw = run(realizations=7), Drawing.draw
    monkeypatch.setattr(Drawing, "draw", lambda drawing, *given: draw(pickle.loads(pickle.dumps(drawing)), *given))
    monkeypatch.setattr(Room, "batch_stored", lambda *_: 2)
    run(realizations=2, store=store)
    result = run(realizations=7, store=store)
    assert_same(result, expected)
    assert_same(read_result(store), expected)
    np.testing.assert_equal((result.tables, read_result(store).fitted), (expected.tables, expected.fitted))
    titles = [[section.title for section in each.tool.sections(each)] for each in (result, expected)]
    assert titles[0] == titles[1]
