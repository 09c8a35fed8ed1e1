"""The level of a note follows the size of what was found."""

import numpy as np
import pytest

from orecast.compute.job import Job
from orecast.data.samples import Samples
from orecast.drillholes.faults import Faults, HoleRows
from orecast.spatial.assays import collect_assays
from orecast.spatial.ellipsoid import Ellipsoid
from orecast.spatial.reach import note_far_targets
from orecast.spatial.sites import Sites
from orecast.spatial.soft import collect_soft

SQUARE = np.indices((10, 10)).reshape(2, -1).T * 10.0


def samples_at(coords):
    return Samples(coords, {"Cu": np.arange(len(coords)) + 1.0})


def levels(job):
    return {note.code: note.level for note in job.notes}


@pytest.mark.parametrize(
    ("added", "expected"),
    [
        (SQUARE[:0], {}),
        (SQUARE[:2], {"twin-samples": "caution"}),
        (np.tile(SQUARE, (2, 1)), {"twin-samples": "warning"}),
        ([[5e5, 7e6]], {"stray-samples": "warning"}),
    ],
)
def test_twins_and_strays(added, expected):
    job = Job()
    collect_assays(samples_at(np.vstack([SQUARE, added])), "Cu", "auto", job)
    assert levels(job) == expected


@pytest.mark.parametrize(
    ("east", "expected"),
    [
        (1, {}),
        (31, {"targets-beyond-range": "caution"}),
        (71, {"targets-beyond-range": "warning"}),
        (5000, {"targets-elsewhere": "warning"}),
    ],
)
def test_targets_moved_away_from_the_samples(east, expected):
    job = Job()
    assays = collect_assays(samples_at(SQUARE), "Cu", "auto", job)
    sites = Sites(Samples(SQUARE + np.array([east, 0])), assays, job)
    note_far_targets(assays, sites, [Ellipsoid.of([15])], job)
    assert levels(job) == expected


def test_notes_on_soft_data_keep_their_code_and_level():
    job = Job()
    collect_soft(samples_at(np.vstack([SQUARE, [[5e5, 7e6]]])), "Cu", ("", "", ""), "auto", job)
    assert levels(job) == {"stray-samples": "warning"}
    assert job.notes[0].startswith("Soft data: ")


@pytest.mark.parametrize(
    ("fault", "rows", "expected"),
    [
        ("orphan hole", 2, {"drill-orphan-hole": "caution"}),
        ("orphan hole", 60, {"drill-orphan-hole": "warning"}),
        ("no survey", 60, {"drill-no-survey": "caution"}),
        ("gap", 60, {"drill-gap": "info"}),
    ],
)
def test_drill_hole_faults(fault, rows, expected):
    job = Job()
    Faults(job).add(fault, HoleRows("Assays", np.full(100, "DH1", object)), np.arange(rows))
    assert levels(job) == expected
