"""Unfolding together with partial volumes, in a synthetic folded sheet that is thinner than the blocks."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from folded_sheets import mesh
from orecast import Grid, InputError, Samples, tools
from orecast.unfolding.frame import frame_of

pytestmark = pytest.mark.slow
THICKNESS, MEAN = 4, 1 + 4 / np.pi
KRIGE = tools.Krige(variable="Cu", domain="domain", model="0.01 nugget + 1 spherical(200, 200, 4)")
BLOCKS = Grid((0, 0, 30), 10, (10, 10, 5))


def base(x, y):
    return 50 + 8 * np.sin(x / 16) + y / 20


def wall(height):
    x, y = np.meshgrid(*[np.linspace(-10, 110, 41)] * 2)
    return mesh(np.stack([x, y, base(x, y) + height], axis=-1))


WALLS = {"footwall": wall(0), "hanging_wall": wall(THICKNESS)}


def holes():
    """The grade is highest in the middle of the sheet, and there is waste on both sides."""
    x, y = (np.indices((5, 5)).reshape(2, -1) * 20 + 10.0).repeat(16, axis=1)
    share = np.tile((np.arange(-4, 12) + 0.5) / 8, 25)
    grade = np.where((share > 0) & (share < 1), 1 + 2 * np.sin(np.pi * share), 0.1 + x / 1000)
    return Samples(np.c_[x, y, base(x, y) + THICKNESS * share], {"Cu": grade}, np.arange(25).repeat(16))


@cache
def flagged():
    rule = "sheet = above footwall and below hanging_wall"
    return tools.WireframeDomains(domains=rule, keep="sheet").run(holes(), BLOCKS, wireframes=WALLS)


def levels(result):
    return {note.code: note.level for note in result.notes}


@pytest.mark.parametrize(
    "tool",
    [
        KRIGE,
        replace(KRIGE, discretisation=(2, 2, 2), neighbours=32, search="80, 80, 80"),
        tools.SGSSimulate(
            variable="Cu",
            domain="domain",
            model=KRIGE.model,
            realizations=8,
            block_grades=True,
            discretisation=(2, 2, 2),
        ),
    ],
    ids=["centres", "blocks", "simulated"],
)
def test_the_sheet_keeps_its_tonnes_and_its_mean_grade(tool):
    model = tool.run(flagged(), flagged(), **WALLS)
    table = tools.GradeTonnage(cutoffs=[0], density=2).run(model).tables["grade_tonnage"]
    assert table["tonnes_mean"] == pytest.approx(2 * 100 * 100 * THICKNESS, rel=1e-3)
    assert table["grade_mean"] == pytest.approx(MEAN, rel=0.03)
    assert levels(model)["targets-mirrored"] == "info" and "samples-outside-walls" not in levels(model)
    assert "blocks-span-sheet" not in levels(model)


def test_block_kriging_with_the_usual_search_is_a_caution():
    result = replace(KRIGE, discretisation=(2, 2, 2)).run(flagged(), flagged(), **WALLS)
    assert levels(result)["blocks-span-sheet"] == "caution"


def test_thinly_filled_blocks_are_a_caution():
    assert levels(flagged())["targets-thinly-filled"] == "caution"


def test_blank_blocks_with_partial_volumes_are_a_warning():
    result = replace(KRIGE, outside="leave-out").run(flagged(), flagged(), **WALLS)
    assert levels(result)["partial-volumes-blank"] == "warning"


def test_a_mask_that_reaches_past_the_sheet_is_not_given_its_grades():
    own = tools.Calculate(keep="Cu > 0.5").run(holes())
    wide = Grid((0, 0, 30), (25, 25, 2), (4, 4, 25))
    outside = frame_of(**WALLS).place(wide.coords).outside
    estimate = replace(KRIGE, domain="").run(own, wide.with_mask(outside < 20), **WALLS).arrays["Cu_estimate"]
    assert np.array_equal(np.isfinite(estimate), outside < 0.003)


def test_mirrored_points_take_the_grades_of_the_beds_inside():
    tool, own = replace(KRIGE, domain="", outside="mirror"), tools.Calculate(keep="Cu > 0.5").run(holes())
    # A node of the walls, where they have exactly these heights.
    points = Samples([[44, 47, base(44, 47) + height] for height in (1, -1, 7, 9)])
    estimate = tool.run(own, points, **WALLS).arrays["Cu_estimate"]
    assert estimate == pytest.approx([1 + 2**0.5] * 4, rel=0.03) and np.ptp(estimate) < 1e-4
    with pytest.raises(InputError, match="only between two walls"):
        tool.run(own, points, footwall=WALLS["footwall"])


def test_reblock_keeps_the_tonnes_of_a_domain_without_a_caution():
    larger = tools.Reblock(cell=(20, 20, 20)).run(KRIGE.run(flagged(), flagged(), **WALLS))
    assert np.nansum(larger.arrays["domain_share_sheet"]) * 20**3 == pytest.approx(100 * 100 * THICKNESS, rel=1e-3)
    assert "arrays-by-majority" not in levels(larger)
