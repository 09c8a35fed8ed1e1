import numpy as np
import pytest
from matplotlib import colormaps

from orecast import Grid, Samples
from orecast.data.figures import Layer, Maps, Section
from orecast.report._colours import fit_scale
from orecast.report._slices import choose_slices

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::matplotlib.MatplotlibDeprecationWarning")

NOWHERE = np.empty((0, 3))
UTM = (500_000, 7_000_000, 100)
A, B = "Section A\N{EN DASH}A\N{PRIME}", "Section B\N{EN DASH}B\N{PRIME}"


@pytest.fixture
def draw(make_result, read_report):
    def draw(targets, *values, coords=NOWHERE, grades=None):
        layers = [Layer("Mean", "Cu", each) for each in values]
        return read_report(make_result([Section("Maps", "", [Maps(layers, coords, grades)])], targets))

    return draw


def painted(figure, position):
    """The rightward and upward pixel positions of the colour at this position on the scale of grades."""
    colour = np.array(colormaps["viridis"](float(position))[:3]) * 255
    rows, columns = np.nonzero((np.abs(figure.pixels() - colour) <= 2).all(axis=2))
    return np.column_stack([columns, -rows])


def bearing(figure):
    """The direction from the lowest grades to the highest, clockwise from straight up."""
    right, up = painted(figure, 1).mean(axis=0) - painted(figure, 0).mean(axis=0)
    return np.degrees(np.arctan2(right, up))


def captions(page):
    return [caption.text for caption in page.all("figcaption")]


@pytest.mark.parametrize("azimuth", [0, 30, 90, -120])
def test_north_is_up_and_a_grid_turns_clockwise(draw, azimuth):
    grid = Grid(UTM[:2], (10, 10), (3, 5), azimuth)
    figure = draw(grid, np.repeat(np.arange(5.0), 3)).one("figure")
    assert bearing(figure) == pytest.approx(azimuth, abs=0.5)


def test_a_sample_lies_on_its_block_in_the_same_colours(draw):
    # Turned 90 degrees, x runs south and y east: block (1, 2) has its centre 12.5 east and 7.5 south.
    grid = Grid(UTM[:2], (5, 5), (2, 3), 90)
    coords = np.array([[UTM[0] + 12.5, UTM[1] - 7.5], [0, 0], [0, 0]])
    figure = draw(grid, np.array([0, 0, 1, 1, 1, 4.0]), coords=coords, grades=np.array([2.0, 4, 4])).one("figure")
    assert painted(figure, 0.5).mean(axis=0) == pytest.approx(painted(figure, 1).mean(axis=0), abs=1.5)


def test_masked_blocks_are_blank_and_leave_the_scale_alone(draw):
    values = np.array([0, 0, 0, 0, 1, 1, 99, 99.0])
    figure = draw(Grid((0, 0), (1, 1), (2, 4), mask=values < 99), values).one("figure")
    assert len(painted(figure, 0)) / len(painted(figure, 1)) == pytest.approx(2, rel=0.03)


def test_slices_pass_through_the_samples(draw):
    grid = Grid(UTM, (50, 50, 2), (8, 6, 10))
    hole = np.add(UTM, [[130, 210, z] for z in (3, 14.5, 15.5)])
    page = draw(grid, np.repeat(np.arange(10.0), 48), coords=np.vstack([hole, [[0, 0, 103]] * 9]))
    # Sections are 400 by 20, which leaves room for eight times the height but not for ten.
    assert captions(page) == [
        "Plan at elevation 115",
        f"{A} at northing 7,000,225, vertical exaggeration \xd78",
        f"{B} at easting 500,125, vertical exaggeration \xd78",
    ]
    assert "Plan: 2 samples within 1 of it" in page.text
    section = page.all("figure")[1]
    assert bearing(section) == pytest.approx(0, abs=1)
    width, height = np.ptp(np.vstack([painted(section, 0), painted(section, 1)]), axis=0)
    assert height / width == pytest.approx(8 * 20 / 400, rel=0.02)


def test_slices_hold_the_blocks_that_they_name():
    mask = np.zeros((4, 3, 2), bool)
    mask[3, 0, 1] = True
    plan, along_x, along_y = choose_slices(Grid(UTM, (5, 5, 5), (2, 3, 4), mask=mask), NOWHERE)
    assert plan.targets.tolist() == [[18, 19], [20, 21], [22, 23]]
    assert along_x.targets.tolist() == [[0, 1], [6, 7], [12, 13], [18, 19]]
    assert along_y.targets.tolist() == [[1, 3, 5], [7, 9, 11], [13, 15, 17], [19, 21, 23]]


def test_sections_of_a_rotated_grid_give_their_ends(draw):
    grid = Grid((1000, 2000, 0), (5, 5, 5), (2, 3, 4), 90)
    page = draw(grid, np.tile([0.0, 1.0], 12), coords=np.array([[1012, 1997, 1.0]]))
    assert captions(page) == ["Plan at elevation 2.5", f"{A} along azimuth 180°", f"{B} along azimuth 90°"]
    assert f"{A}: from 1,012.5 E, 2,000 N to 1,012.5 E, 1,990 N" in page.text
    assert f"{B}: from 1,000 E, 1,997.5 N to 1,015 E, 1,997.5 N" in page.text
    assert bearing(page.all("figure")[1]) == pytest.approx(90, abs=1)


def test_only_the_slices_of_a_layer_are_read(draw):
    # A copy of this layer would take 8 TB.
    grid = Grid((0, 0, 0), (1, 1, 1), (2_000_000, 1000, 500))
    page = draw(grid, np.broadcast_to(1.0, len(grid)))
    assert "thinned to 1,000,000 of 2,000,000,000 blocks" in page.text


def test_scattered_targets_show_their_fullest_slab(draw):
    rng = np.random.default_rng(1)
    coords = rng.uniform(0, 100, (20_001, 3))
    coords[:15_000, 2], coords[-1] = 80, np.nan
    page = draw(Samples(coords), (coords[:, 0] > 50) * 1.0)
    low, high = map(float, captions(page)[0].removeprefix("Plan, elevation ").split(" to "))
    assert low < 80 < high < low + 10
    inside = np.count_nonzero((coords[:, 2] > low) & (coords[:, 2] < high))
    assert int(page.text.partition("thinned to 12,000 of ")[2][:6].replace(",", "")) == pytest.approx(inside, abs=3)
    assert bearing(page.all("figure")[0]) == pytest.approx(90, abs=2)


@pytest.mark.parametrize(
    ("targets", "value", "figures"),
    [
        (Grid(UTM, (1, 1, 1), (1, 1, 1)), 0.0, 3),
        (Grid(UTM[:2], (0.1, 0.1), (5000, 1)), -3.0, 1),
        (Grid(UTM[:2], (1, 1), (1, 5000)), 1e-20, 1),
        (Grid(UTM, (1, 1, 1), (2, 2, 2), mask=np.zeros(8, bool)), np.nan, 3),
        (Samples([UTM]), 1e20, 1),
        (Samples([[0, 0], [0, 1]]), np.nan, 1),
        (Samples([[np.nan, 0]]), 1.0, 0),
    ],
)
def test_maps_of_next_to_nothing(draw, targets, value, figures):
    page = draw(targets, np.full(len(targets), value), coords=np.array([[np.inf, 0, 0]]), grades=np.array([np.nan]))
    assert len(page.all("figure")) == figures
    for figure in page.all("figure"):
        coloured = np.count_nonzero(np.ptp(figure.pixels(), axis=2) > 60)
        assert (coloured > 50) == np.isfinite(value)


def test_layers_of_one_scale_share_their_limits(draw):
    page = draw(Grid((0, 0), (1, 1), (2, 2)), np.array([0, 0, 4, 4.0]), np.array([4, 4, 10, 10.0]))
    assert [bar.one("img").attributes["alt"][-22:] for bar in page.all("colour-bar")] == ["dark at 0, light at 10"] * 2


@pytest.mark.parametrize("unit", [1e-6, 1, 1e4, -1])
def test_skewed_grades_still_use_the_colours(draw, unit):
    grades = np.append(np.random.default_rng(0).lognormal(0, 1.8, 5000), 1e6) * unit
    scale = fit_scale("grade", [grades])
    lower, upper = scale.position(np.percentile(grades, (25, 75)))
    assert scale.above if unit > 0 else scale.below
    label = draw(Grid((0, 0), (1, 1), (3, 1667)), grades).one("colour-bar").text
    assert label == f"Cu (scale stretched at the {'low' if unit > 0 else 'high'} end)"
    assert upper - lower > 0.2
