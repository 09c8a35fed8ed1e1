"""Samples of unequal length, and a bench that is nearly flat. All the data are synthetic."""

from functools import cache

import numpy as np
import pytest

from dense import gaussian_field
from orecast import Grid, InputError, Samples, tools

GRID = Grid((0, 0, -60), (25, 25, 3), (16, 16, 20))


@cache
def veins():
    """Holes through poor rock in pieces of about 2 m, with rich veins of about half a metre."""
    random, rows = np.random.default_rng(0), []
    for hole, (x, y) in enumerate(np.mgrid[:8, :8].reshape(2, -1).T * 50 + random.normal(25, 2, (64, 2))):
        depth = 0.0
        while depth < 59:
            vein = random.random() < 0.12
            length = random.uniform(0.3, 0.7) if vein else random.uniform(1.9, 2.1)
            gold = (12 if vein else 0.18) * random.lognormal(0, 0.3)
            rows.append((x, y, -depth - length / 2, hole, depth, depth + length, gold, vein))
            depth += length
    *coords, holes, tops, bottoms, gold, vein = np.transpose(rows)
    columns = {"from": tops, "to": bottoms, "Au": gold, "Ag": gold * random.lognormal(0, 0.3, len(gold))}
    return Samples(np.transpose(coords), columns | {"rock": np.where(vein, "vein", "host")}, holes.astype(int))


def by_length(values):
    return np.average(values, weights=veins()["to"] - veins()["from"])


def codes(result):
    return [note.code for note in result.notes]


@pytest.mark.parametrize("points", [(), (2, 2, 2)])
def test_kriging_keeps_the_metal_of_thin_veins_only_with_their_lengths(points):
    weighted, plain = (
        tools.Krige(variable="Au", lengths=each, discretisation=points).run(veins(), GRID) for each in ("auto", "none")
    )
    assert weighted.arrays["Au_estimate"].mean() == pytest.approx(by_length(veins()["Au"]), rel=0.05)
    assert plain.arrays["Au_estimate"].mean() > 2 * by_length(veins()["Au"])
    assert "weighted-by-length" in codes(weighted) and "weighted-by-length" not in codes(plain)


@pytest.mark.parametrize("domain", ["", pytest.param("rock", marks=pytest.mark.slow)])
@pytest.mark.parametrize(
    ("tool", "settings"),
    [
        (tools.SGSSimulate, {"variable": "Au"}),
        (tools.SGSSimulate, {"variable": "Au", "engine": "turning-bands"}),
        (tools.DSSLocalPDF, {"variable": "Au"}),
        (tools.CompositionSimulate, {"variables": ("Au", "Ag"), "total": 1e6, "anamorphosis": "gaussian"}),
    ],
    ids=["sequential", "bands", "direct", "parts"],
)
@pytest.mark.slow
def test_simulations_keep_the_metal_of_thin_veins(tool, settings, domain):
    result = tool(**settings, domain=domain, realizations=32).run(veins(), GRID)
    assert result.realizations["Au"].mean() == pytest.approx(by_length(veins()["Au"]), rel=0.05)


@pytest.mark.parametrize("grid", [GRID, Grid((0, 0, -60), (50, 50, 0.25), (8, 8, 240))], ids=["thick", "thin"])
def test_rock_types_take_their_share_of_the_length_in_any_blocks(grid):
    result = tools.PGSDomains(variable="rock", realizations=32).run(veins(), grid)
    assert result.arrays["rock_probability_vein"].mean() == pytest.approx(
        by_length(veins()["rock"] == "vein"), rel=0.05
    )


def one_hole(**columns):
    """The estimate under a pure nugget from four samples of one hole, and the result."""
    samples = Samples([[0, 0, -z] for z in (1, 2.25, 3, 5)], {"v": [1.0, 9, 4, 2], **columns}, [0] * 4)
    result = tools.Krige(variable="v", model="10 nugget").run(samples, Samples([[3, 0, -3]]))
    return result.arrays["v_estimate"][0], result


@pytest.mark.parametrize(
    "columns",
    [
        {"length": [2, 0.5, 1, 3]},
        {"From": [0, 2, 2.5, 3.5], "To": [2, 2.5, 3.5, 6.5]},
        {"v_length": [2, 0.5, 1, 3], "length": [3, 3, 3, 3]},
    ],
)
def test_under_a_pure_nugget_the_weights_are_in_proportion_to_the_lengths(columns):
    assert one_hole(**columns)[0] == pytest.approx(np.average([1, 9, 4, 2], weights=[2, 0.5, 1, 3]))


def test_a_missing_length_becomes_the_usual_one():
    estimate, result = one_hole(length=[2, 0.5, np.nan, 3])
    assert estimate == pytest.approx(np.average([1, 9, 4, 2], weights=[2, 0.5, 2, 3]))
    assert "lengths-missing" in codes(result)


def test_equal_lengths_change_nothing_and_those_of_whole_holes_are_doubted():
    (equal, quiet), (long, doubted) = one_hole(length=[2, 2, 2, 2]), one_hole(length=[200, 150, 90, 120])
    assert (equal, long) == pytest.approx((4, 4))
    assert "weighted-by-length" not in codes(quiet) and "lengths-doubtful" in codes(doubted)


def test_a_thickness_counts_only_if_it_is_named():
    samples = Samples([[0, 0], [9, 0], [0, 9]], {"v": [1.0, 2, 6], "length": [1.0, 1, 2], "zero": [0.0] * 3}, [0, 1, 2])

    def run(lengths):
        return tools.Krige(variable="v", model="4 nugget", lengths=lengths).run(samples, Samples([[4, 4]]))

    assert run("auto").arrays["v_estimate"] == pytest.approx([3]) and "lengths-doubtful" in codes(run("auto"))
    assert run("length").arrays["v_estimate"] == pytest.approx([3.75])
    with pytest.raises(InputError, match="No sample has a length above zero"):
        run("zero")


@pytest.mark.parametrize("scattered", [False, True])
@pytest.mark.parametrize(
    "tool",
    [
        tools.Krige(variable="v"),
        tools.SGSSimulate(variable="v", realizations=4),
        tools.PGSDomains(variable="rock", realizations=4),
    ],
    ids=lambda tool: type(tool).__name__,
)
def test_a_bench_that_is_flat_to_centimetres_gives_the_numbers_of_2d(tool, scattered):
    random, grid = np.random.default_rng(0), Grid((0, 0), 10, (10, 10))
    plan = random.uniform(0, 100, (150, 2))
    values = gaussian_field("0.1 nugget + 0.9 spherical(40)", plan, 0)
    columns = {"v": values, "rock": np.where(values > 0, "ore", "waste")}

    def on_bench(coords):
        return np.column_stack([coords, random.normal(350, 0.02, len(coords))])

    flat = tool.run(Samples(plan, columns), Samples(grid.coords) if scattered else grid)
    bench = tool.run(Samples(on_bench(plan), columns), Samples(on_bench(grid.coords)) if scattered else grid)
    assert bench.model == flat.model and "flat-bench" in codes(bench)
    for name, expected in flat.arrays.items():
        np.testing.assert_allclose(bench.arrays[name], expected, atol=1e-5)


def test_veins_that_every_hole_cuts_keep_their_thickness_between_the_holes():
    lengths = np.tile([2, 2, 2, 0.4], 6)
    depths, collars = np.cumsum(lengths) - lengths / 2, np.mgrid[:4, :4].reshape(2, -1).T * 20.0
    coords = [(x, y, -depth) for x, y in collars for depth in depths]
    columns = {"rock": np.tile(np.where(lengths < 1, "vein", "host"), 16), "length": np.tile(lengths, 16)}
    samples = Samples(coords, columns, np.repeat(np.arange(16), len(lengths)))
    tool = tools.PGSDomains(variable="rock", model="1 cubic(2000, 2000, 4)", proportions="global", realizations=16)
    shares = tool.run(samples, Grid((0, 0, -35), (20, 20, 0.05), (3, 3, 640))).arrays["rock_probability_vein"]
    assert shares.mean() == pytest.approx(0.4 / 6.4, rel=0.1)
