import re
import sys
from functools import cache
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial import cKDTree
from scipy.special import ndtr, ndtri
from scipy.stats import multivariate_normal

from orecast import Grid, InputError, Samples, read_samples, tools
from orecast.compute.job import Job
from orecast.report import write_report
from orecast.runs.budget import MemoryBudget
from orecast.spatial.assays import collect_locations
from orecast.spatial.sites import Sites
from orecast.variogram.model import Model

NAMES = np.array(["cover", "oxide", "mixed", "fresh"], object)
RULE = "field1(cover, field2(oxide, mixed, fresh))"
MODEL = "1 spherical(40, 40, 8)"
FLAT = Grid((0, 0), 4, (50, 50))
BLOCKS = Grid((0, 0, 0), (10, 10, 1), (20, 20, 16))


@cache
def deposit(dims=3):
    """Samples whose types are cut by RULE from two fields of MODEL. Those in 3D are at the centres of BLOCKS."""
    random = np.random.RandomState(dims)
    if dims == 2:
        coords, holes = random.uniform(0, 200, (500, 2)), None
    else:
        holes = np.repeat(random.choice(400, 50, False), 16)
        coords = BLOCKS.coords[holes + 400 * np.tile(np.arange(16), 50)]
    points = np.pad(coords, ((0, 0), (0, 3 - dims)))
    root = np.linalg.cholesky(1 - Model.parse(MODEL).gamma(points[:, None] - points))
    first, second = ndtr(root @ random.normal(size=(len(coords), 2))).T
    return Samples(coords, {"rock": NAMES[np.where(first < 0.25, 0, 1 + (3 * second).astype(int))]}, holes)


def relogged(names, dims=2):
    return Samples(deposit(dims).coords, {"rock": np.asarray(names)}, deposit(dims).holes)


def run(samples, targets, **options):
    defaults = {"variable": "rock", "model": MODEL, "realizations": 8, "decluster": False, "threads": 1}
    return tools.PGSDomains(**defaults | options).run(samples, targets)


def named(result):
    """The realizations as names."""
    names = result.categories[result.tool.variable]
    return np.array([names.get(code) for code in range(max(names) + 1)], object)[
        result.realizations[result.tool.variable].astype(int)
    ]


def noted(result, words):
    return any(words in note for note in result.notes)


def assert_proportions(result):
    """Counted here from the outputs, so that the tool's own table is checked too."""
    name, table = result.tool.variable, result.tables["proportions"]
    drawn, corrected = result.realizations[name], result.arrays[f"{name}_most_probable_corrected"]
    for values, column, limit in ((drawn, "realized", 0.02), (corrected, "most_probable_corrected", 0.01)):
        shares = np.bincount(values[np.isfinite(values)].astype(int), minlength=table["code"].max() + 1)
        shares = shares[table["code"]] / shares.sum()
        assert np.allclose(shares, table[column], atol=1e-5)
        assert np.abs(shares - table["target"]).max() < limit


@pytest.fixture(scope="module")
def by_default():
    return tools.PGSDomains(variable="rock", realizations=40).run(deposit(), BLOCKS)


def test_every_sample_is_honoured_in_every_realization(by_default):
    blocks = np.ravel_multi_index(tuple((deposit().coords // BLOCKS.cell).astype(int).T), BLOCKS.shape, order="F")
    assert (named(by_default)[:, blocks] == deposit()["rock"]).all()
    for suffix in ("most_probable", "most_probable_corrected"):
        assert np.array_equal(by_default.arrays[f"rock_{suffix}"][blocks], by_default.realizations["rock"][0, blocks])


@pytest.mark.parametrize("dims", [2, 3])
def test_the_fields_honour_the_samples_too(dims):
    """A target beside a sample is simulated, not copied, so it has the sample's type only if the fields do."""
    samples = deposit(dims)
    result = run(samples, Samples(samples.coords + 1e-3 * np.eye(dims)[0]), rule=RULE)
    assert not len(Sites(result.targets, collect_locations(samples, Job()), Job()).on_samples[0])
    assert np.mean(named(result) == samples["rock"]) > 0.99


def test_samples_that_share_a_block_all_count():
    coords = np.array([(0.5, 5), (5, 5), (9.5, 5), (10.5, 5), (19.5, 5), (35, 5)])
    samples = Samples(coords, {"rock": np.array(list("ababba"), object)})
    assert (named(run(samples, Samples(coords[[0, 1, 2, 2]]))) == list("abaa")).all()
    drawn = named(run(samples, Grid((0, 0), 10, (4, 1)), realizations=200))
    assert (drawn[:, 0] == "b").all() and (drawn[:, 3] == "a").all() and 0.5 < np.mean(drawn[:, 1] == "b") < 1


def test_the_probability_beside_one_sample_is_that_of_theory():
    samples = Samples([(0, 0), (900, 0), (0, 900), (900, 900)], {"rock": np.array(list("abbb"), object)})
    lags = np.array([2.0, 10, 25, 60])
    result = run(samples, Samples(np.c_[lags, 0 * lags]), realizations=4000)
    for correlation, found in zip(
        1 - Model.parse(MODEL).gamma(np.outer(lags, (1, 0, 0))), result.arrays["rock_probability_a"], strict=True
    ):
        both = multivariate_normal(cov=[[1, correlation], [correlation, 1]]).cdf([ndtri(0.25)] * 2)
        assert found == pytest.approx(both / 0.25, abs=0.025)


def test_the_search_reaches_past_the_nearest_hole():
    """Two long holes of different types lie almost equally far from the target, so it is as likely to have either."""
    coords = np.array([(x, 0, z) for x in (-49, 51) for z in range(60)], float)
    samples = Samples(coords, {"rock": np.repeat(NAMES[:2], 60)}, np.repeat([1, 2], 60))
    result = run(samples, Samples([(0, 0, 30)]), model="1 spherical(400)", proportions="global", realizations=400)
    assert result.arrays["rock_probability_cover"][0] == pytest.approx(0.5, abs=0.1)


@pytest.mark.parametrize("cell", [(40, 40, 2), (2, 2, 2)])
def test_blocks_are_as_continuous_as_the_model(cell):
    coords = np.array([(x, y, z) for x, y, z in product((0, 90, 180), (0, 90), range(40))], float)
    samples = Samples(coords, {"rock": NAMES[(coords[:, 2] // 20).astype(int)]})
    grid = Grid((5000, 0, 0), cell, (12, 12, 20))
    drawn = run(samples, grid, model="1 spherical(100)", proportions="global", realizations=128).realizations["rock"]
    for axis, lag in ((1, (0, 0, cell[2])), (3, (cell[0], 0, 0))):
        expected = np.arccos(1 - Model.parse("1 spherical(100)").gamma(np.array(lag, float))) / np.pi
        assert np.mean(np.diff(drawn.reshape(-1, 20, 12, 12), axis=axis) != 0) == pytest.approx(expected, rel=0.12)


def test_types_that_the_rule_keeps_apart_do_not_touch():
    drawn = named(run(deposit(2), Grid((80, 80), 0.2, (200, 50)), rule=RULE))
    pairs = drawn[:, 1:] + drawn[:, :-1]
    pairs = np.delete(pairs, np.s_[199::200], axis=1)
    assert np.sum(pairs == "oxidemixed") > 300 and np.sum(pairs == "coverfresh") > 100
    assert not np.isin(pairs, ["oxidefresh", "freshoxide"]).any()


def test_the_rule_and_the_models_are_found(by_default):
    table = by_default.tables["contacts"]
    apart = table["touch_in_rule"] == 0
    assert (table["type"][apart] + table["other"][apart]).tolist() == ["freshoxide"]
    lags = np.array([(15, 0, 0), (0, 15, 0), (0, 0, 1), (0, 0, 4)])
    for line in by_default.model.splitlines():
        assert np.allclose(Model.parse(line).gamma(lags), Model.parse(MODEL).gamma(lags), atol=0.15)


def test_what_a_run_chose_can_be_given_back(by_default):
    given = {"rule": by_default.tables["fields"]["rule"][0], "model": by_default.model, "decluster": True}
    given["uncertainty"] = "all"
    assert np.array_equal(run(deposit(), BLOCKS, **given).realizations["rock"], by_default.realizations["rock"][:8])


def test_the_proportions_are_reproduced(by_default):
    assert_proportions(by_default)
    assert_proportions(run(deposit(2), FLAT, realizations=40, decluster=True))


def test_the_summaries_are_those_of_the_realizations(by_default):
    names = list(by_default.categories["rock"].values())
    shares = np.array([np.mean(named(by_default) == name, axis=0) for name in names])
    assert np.allclose([by_default.arrays[f"rock_probability_{name}"] for name in names], shares)
    assert np.array_equal(by_default.arrays["rock_most_probable"], 1 + shares.argmax(axis=0))
    entropy = -np.sum(shares * np.log(np.maximum(shares, 1e-30)), axis=0) / np.log(4)
    assert np.allclose(by_default.arrays["rock_entropy"], entropy, atol=1e-6)


@pytest.mark.parametrize(("relief", "level"), [(0, "elevation"), (30, "depth below")])
def test_layers_follow_the_vertical_curve(relief, level):
    coords = deposit().coords
    names = np.where(coords[:, 2] + np.random.RandomState(0).normal(0, 1, len(coords)) > 8, "cover", "fresh")
    lifted = coords + np.outer(coords[:, 0] / 200, (0, 0, relief))
    targets = Samples([(x, 101, z + relief * x / 200) for x, z in product((31, 171), (3, 13))])
    result = run(Samples(lifted, {"rock": names}, deposit().holes), targets, model="1 nugget", realizations=200)
    assert noted(result, level)
    assert np.allclose(result.arrays["rock_probability_cover"], [0, 1, 0, 1], atol=0.05)


def test_each_of_three_fields_takes_its_own_model():
    samples = Samples(1000.0 * np.c_[np.arange(4), np.arange(4) % 2], {"rock": NAMES})
    rule = "field1(cover, field2(oxide, field3(mixed, fresh)))"
    model = "1 spherical(60, 6; 90) | 1 spherical(60, 6; 0) | 1 nugget"
    drawn = named(run(samples, Grid((300, 300), 2, (60, 60)), rule=rule, model=model, realizations=16))
    drawn = drawn.reshape(16, 60, 60)

    def changes(name, among):
        values = np.where(np.isin(drawn, among), drawn == name, np.nan)
        return [np.nanmean(np.abs(np.diff(values, axis=axis))) for axis in (2, 1)]

    (east, north), (across, along) = changes("cover", NAMES), changes("oxide", NAMES[1:])
    assert 2.5 * east < north and 2.5 * along < across
    assert np.allclose(changes("mixed", NAMES[2:]), 0.5, atol=0.02)
    assert np.allclose([np.mean(drawn == name) for name in NAMES], 0.25, atol=0.02)
    with pytest.raises(InputError, match="3 fields but 2 models"):
        run(samples, FLAT, rule=rule, model=f"{MODEL} | {MODEL}")


def test_local_proportions_come_from_the_targets():
    east = FLAT.coords[:, 0] / 200
    arrays = {"p_cover": 0 * east, "p_Oxide": 80 * east, "p_mixed": 80 - 80 * east, "p_fresh": 20 + 0 * east}

    def given(**changed):
        targets = Samples(FLAT.coords, {name: each for name, each in (arrays | changed).items() if each is not None})
        return run(deposit(2), targets, local_proportions="p_", model="1 nugget", realizations=40)

    result = given()
    assert noted(result, "gives the logged type no proportion") and "cover" not in named(result)
    for name, side in product(("Oxide", "mixed", "fresh"), (east < 0.3, east > 0.7)):
        found = result.arrays[f"rock_probability_{name.lower()}"][side].mean()
        assert found == pytest.approx(arrays[f"p_{name}"][side].mean() / 100, abs=0.01)
    with pytest.raises(InputError, match="no array 'p_fresh'"):
        given(p_fresh=None)
    with pytest.raises(InputError, match="blank, negative or all zero"):
        given(p_fresh=east - 0.5)


def test_a_realization_depends_on_its_number_and_the_seed_alone(monkeypatch):
    def drawn(samples=None, **options):
        return run(samples or deposit(), BLOCKS, **options).realizations["rock"]

    expected, samples = drawn(realizations=19), deposit()
    assert np.array_equal(drawn(realizations=1), expected[:1])
    assert np.mean(drawn(seed=2) != expected[:8]) > 0.3 and np.mean(expected[0] != expected[1]) > 0.3
    backwards = Samples(samples.coords[::-1], {"rock": samples["rock"][::-1]}, samples.holes[::-1])
    assert np.array_equal(drawn(backwards), expected[:8])
    monkeypatch.setattr(MemoryBudget, "batch_in_memory", lambda *_: 7)
    assert np.array_equal(drawn(realizations=19, threads=3), expected)


def test_masked_and_unreached_targets_are_blank_in_every_output():
    grid = Grid((0, 0), 10, (40, 20))
    result = run(deposit(2), grid.with_mask(grid.coords[:, 1] > 50), radius=50)
    blank = np.isnan(result.realizations["rock"][0])
    assert blank[(grid.coords[:, 1] < 50) | (grid.coords[:, 0] > 250)].all()
    assert not blank[(grid.coords[:, 1] > 50) & (grid.coords[:, 0] < 200)].any()
    assert all(np.array_equal(np.isnan(each), blank) for each in result.arrays.values())


def test_a_type_with_one_sample_is_honoured_and_noted():
    names = deposit(2)["rock"].copy()
    names[7] = "dyke"
    result = run(relogged(names), Samples(np.r_[deposit(2).coords[7:8], FLAT.coords]), model="")
    assert noted(result, "'dyke' (1)") and (named(result)[:, 0] == "dyke").all()
    assert np.mean(named(result) == "dyke") < 0.01


def test_one_type_fills_every_target(tmp_path):
    result = run(relogged(["ore"] * 800, 3), BLOCKS, model="")
    assert (named(result) == "ore").all() and not result.arrays["rock_entropy"].any()
    assert [each.title for each in result.tool.sections(result)] == ["Maps", "Proportions"]


def test_22_types_keep_their_codes_and_proportions():
    x, y = deposit(2).coords.T
    codes = 10 * ((x // 25 + 8 * (y // 25)) * 7 % 22)
    result = run(relogged(codes), Samples(np.r_[deposit(2).coords, FLAT.coords]), realizations=40, decluster=True)
    assert result.categories["rock"] == {code: str(code) for code in range(0, 220, 10)}
    assert (result.realizations["rock"][:, :500] == codes).all()
    assert_proportions(result)
    with pytest.raises(InputError, match="100 rock types; merge"):
        run(relogged(np.arange(500) % 100), FLAT)


def test_unlogged_rows_and_other_spellings_change_nothing():
    samples = deposit(2)
    names = samples["rock"].copy()
    names[::5], names[1::5] = [f" {each.upper()}" for each in names[::5]], [f"{each}\u00a0" for each in names[1::5]]
    untidy = Samples(np.r_[samples.coords, samples.coords[:3] + 1], {"rock": np.r_[names, ["", "NA", "-99"]]})
    result = run(untidy, FLAT)
    assert noted(result, "3 of 503 rows have no rock") and noted(result, "were merged")
    assert np.array_equal(named(result), named(run(samples, FLAT)))


@pytest.mark.slow
def test_the_report_shows_every_part_and_names_stay_text(tmp_path):
    odd = dict(zip(NAMES, ("=1+1", "Não Recuperado", "<script>alert(1)</script>", '$a_b$, ("c")'), strict=True))
    result = run(relogged([odd[name] for name in deposit()["rock"]], 3), BLOCKS)
    assert set(result.categories["rock"].values()) == set(odd.values())
    titles = [each.title for each in result.tool.sections(result)]
    assert titles == ["Maps", "Proportions", "Rule and fields", "Contacts", "Indicator variograms"]
    sampled, simulated = result.tool.sections(result)[3].items
    assert np.abs(sampled.shades - simulated.shades).max() < 0.2
    write_report(result, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "=1+1" in page and "Não Recuperado" in page and "<script>" not in page


@pytest.mark.slow
@pytest.mark.parametrize(
    ("folder", "variable", "cell"), [("oilsands", "Facies", (100, 100, 3)), ("phosphate", "LITO", (100, 100, 15))]
)
def test_real_deposits_keep_their_proportions_and_get_no_needles(test_data, folder, variable, cell):
    samples = read_samples(test_data / "data" / folder / "samples.csv")
    result = tools.PGSDomains(variable=variable, realizations=48).run(samples, Grid.around(samples, cell=cell))
    assert_proportions(result)
    for line in result.model.splitlines():
        assert all(max(each.ellipsoid.ranges[:2]) > 25 for each in Model.parse(line).structures)


@pytest.mark.slow
def test_a_bench_keeps_its_proportions_where_it_is_drilled(test_data):
    samples = read_samples(test_data / "data" / "windarling" / "windarling.csv")
    grid = Grid.around(samples, cell=2)
    drilled = grid.with_mask(cKDTree(samples.coords).query(grid.coords)[0] < 5)
    assert_proportions(tools.PGSDomains(variable="Lithotype").run(samples, drilled))


@pytest.mark.slow
def test_the_example_of_the_manual_runs():
    page, names = (Path(__file__).parents[2] / "docs/guide/rock-types.md").read_text(encoding="utf-8"), {}
    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], names)
    assert names["result"].categories["Facies"][50] == "50"


@pytest.mark.slow
def test_left_out_holes_are_predicted_better_than_by_the_vertical_curve(test_data, monkeypatch):
    monkeypatch.setattr(sys, "path", [str(Path(__file__).parents[1] / "benchmarks"), *sys.path])
    import rock_type_study as study

    for _, samples, variable, types in study.deposits():
        parts = *study.split(samples, variable, 0), variable, types
        assert study.ours(*parts) < study.best_curve(*parts)[0]
