import numpy as np
import pytest
from scipy.special import ndtri

from dense import assays_of, covariance, gaussian_field, noted, vertical_holes
from orecast import Grid, InputError, Samples, tools
from orecast.compute.job import Job
from orecast.simulation.histogram import Histogram
from orecast.transforms.normal_score import normal_scores
from orecast.validation.scores import score

MODEL = "0.1 nugget + 0.9 spherical(40)"
GRID = Grid((0, 0), 4, (50, 50))
SIGNS = np.random.default_rng(0).choice([-1, 1], len(GRID))
NOISE = np.random.default_rng(1).normal(size=len(GRID))


@pytest.fixture(scope="module")
def deposit():
    """Skewed true grades on the grid, hard samples at 150 of its nodes, and which others are soft."""
    truth = np.exp(0.5 * gaussian_field(MODEL, GRID.coords, 0))
    order = np.random.default_rng(0).permutation(len(GRID))
    return truth, Samples(GRID.coords[order[:150]], {"v": truth[order[:150]]}), order[150:1200]


def simulate(hard, targets=GRID, soft=None, **options):
    """With one histogram and one model, whose reproduction these tests check."""
    return tools.DSSLocalPDF(**{"variable": "v", "realizations": 48, "uncertainty": "none", **options}).run(
        hard, targets, soft=soft
    )


def with_soft(deposit, values, **options):
    _, hard, rows = deposit
    return simulate(hard, soft=Samples(GRID.coords[rows], {"v": values[rows]}), **options)


def error(result, truth):
    return np.sqrt(np.mean((result.arrays["v_mean"] - truth) ** 2))


@pytest.mark.parametrize("proportional", [True, False])
def test_the_tables_give_draws_the_kriged_moments(proportional):
    scores = ndtri((np.arange(4000) + 0.5) / 4000)
    assays = assays_of(np.outer(np.arange(4000), (1, 0)), np.exp(0.6 * scores))
    transform = normal_scores(assays, np.full(4000, 1 / 4000), Job())
    histogram, column = Histogram(transform, proportional), 380
    tables, row = histogram.tables, 20
    centre, spread = tables.gaussians[row, column]
    drawn = transform.backward(centre + spread * scores)
    assert drawn.mean() == pytest.approx(tables.low + (column / 1024) ** 2 * (tables.high - tables.low), rel=0.002)
    # For lognormal grades, a share s of the scores' variance is this share of the grades', on average.
    share = 1 - np.expm1(0.36 * (1 - spread**2)) / np.expm1(0.36) if proportional else drawn.var() / assays.values.var()
    assert histogram.levels(np.array([share]))[0] == pytest.approx(row, abs=0.5)


@pytest.mark.parametrize("local_variance", ["proportional", "kriged"])
def test_mean_and_covariance_are_those_of_simple_kriging(local_variance):
    rng, count = np.random.default_rng(0), 20_000
    # Many far samples make the histogram normal, and six near ones condition the targets.
    coords = np.r_[rng.uniform(0, 30, (6, 2)), np.outer(np.arange(1, 1001), (100, 0)) + (500, 0)]
    values = 10 + np.r_[0.7 * rng.normal(size=6), rng.permutation(ndtri((np.arange(1000) + 0.5) / 1000))]
    targets = Samples(rng.uniform(0, 30, (10, 2)))
    options = {"model": MODEL, "decluster": False, "realizations": count, "local_variance": local_variance}
    drawn = simulate(Samples(coords, {"v": values}), targets, **options).realizations["v"].astype(float)
    between = covariance(MODEL, coords[:6], targets.coords)
    weights = np.linalg.solve(covariance(MODEL, coords[:6], coords[:6]), between)
    np.testing.assert_allclose(drawn.mean(axis=0), values.mean() + weights.T @ (values[:6] - values.mean()), atol=0.03)
    expected = covariance(MODEL, targets.coords, targets.coords) - weights.T @ between
    np.testing.assert_allclose(np.cov(drawn.T), expected, atol=0.035)


@pytest.mark.parametrize("forced", [False, True])
def test_skewed_grades_with_a_large_nugget_keep_their_mean_and_variance(forced):
    coords = np.random.default_rng(0).uniform(0, 400, (800, 2))
    values = np.exp(gaussian_field("0.5 nugget + 0.5 spherical(60)", coords, 0))
    targets = Samples(np.r_[coords, Grid((0, 0), 5, (80, 80)).coords])
    result = simulate(Samples(coords, {"v": values}), targets, decluster=False, histogram_correction=forced)
    drawn = result.realizations["v"]
    assert (drawn[:, :800] == values.astype(np.float32)).all() and drawn.min() > 0
    assert drawn[:, 800:].mean() == pytest.approx(values.mean(), rel=0.005 if forced else 0.03)
    assert drawn[:, 800:].var() == pytest.approx(values.var(), rel=0.04 if forced else 0.1)
    assert noted(result, "histogram was forced") == forced


@pytest.mark.parametrize(
    ("fault", "factor", "offset"),
    [
        (lambda truth: 1.25 * truth * (1 + 0.1 * SIGNS), 1.25, 0),
        (lambda truth: 0.7 * truth * (1 + 0.1 * SIGNS), 0.7, 0),
        (lambda truth: truth + 1 + 0.1 * NOISE, 1, 1),
        (lambda truth: truth + 0.6 * NOISE, 1, 0),
        (lambda truth: truth * np.exp(0.5 * NOISE - 0.125), 1, 0),
    ],
)
def test_faulty_soft_data_are_calibrated_and_help(deposit, fault, factor, offset):
    truth, hard, _ = deposit
    result = with_soft(deposit, fault(truth))
    table, drawn = result.tables["calibration"], result.realizations["v"]
    assert table["offset"][0] + table["factor"][0] * truth.mean() == pytest.approx(
        offset + factor * truth.mean(), rel=0.06
    )
    assert table["factor"][0] == pytest.approx(factor, rel=0.25)
    assert error(result, truth) < 0.95 * error(simulate(hard), truth)
    assert drawn.mean() == pytest.approx(truth.mean(), rel=0.05) and drawn.min() > 0
    unsampled = result.arrays["v_variance"] > 0
    assert np.count_nonzero(~unsampled) == 150
    assert 0.85 < score(drawn[:, unsampled], truth[unsampled]).coverage(0.9) < 0.95


@pytest.mark.parametrize("soft_use", ["calibrated", "collocated"])
@pytest.mark.parametrize("fault", ["noise", "another deposit", "far away"])
def test_useless_soft_data_are_left_out_with_a_note(deposit, fault, soft_use):
    truth, hard, rows = deposit
    values = {"noise": NOISE, "another deposit": truth.reshape(50, 50)[::-1].T.ravel(), "far away": truth}[fault]
    soft = Samples(GRID.coords[rows] + 1000 * (fault == "far away"), {"v": values[rows]})
    result = simulate(hard, soft=soft, soft_use=soft_use, model=MODEL)
    assert noted(result, "cannot be calibrated") and not len(result.tables["calibration"]["factor"])
    np.testing.assert_array_equal(result.realizations["v"], simulate(hard, model=MODEL).realizations["v"])


@pytest.mark.parametrize("soft_use", ["collocated", "experimental", "gaussian"])
def test_the_published_methods_beat_the_hard_data_alone(deposit, soft_use):
    truth, hard, _ = deposit
    result = with_soft(deposit, truth * (1 + 0.1 * SIGNS), soft_use=soft_use)
    assert error(result, truth) < error(simulate(hard), truth) and result.realizations["v"].min() >= 0


@pytest.mark.parametrize(
    ("soft_use", "changed"),
    [
        ("calibrated", {"soft_error": "constant"}),
        ("gaussian", {"soft_neighbours": 5}),
        ("collocated", {"correlation": 0.3}),
    ],
)
def test_settings_of_the_soft_data_change_the_result(deposit, soft_use, changed):
    values, options = deposit[0] * (1 + 0.3 * SIGNS), {"soft_use": soft_use, "model": MODEL, "realizations": 1}
    first, second = (with_soft(deposit, values, **options, **each).realizations["v"] for each in ({}, changed))
    assert np.mean(first != second) > 0.5


def test_collocated_cokriging_equals_the_dense_system(deposit):
    truth, hard, _ = deposit
    target, correlation = Samples(GRID.coords[[1234]]), 0.7
    options = {"model": MODEL, "soft_use": "collocated", "correlation": correlation, "decluster": False}
    # Too few to calibrate, so they are standardised by their own mean and deviation.
    soft = Samples(GRID.coords[1230:1240], {"v": truth[1230:1240]})
    drawn = simulate(hard, target, soft, neighbours=150, realizations=40_000, **options).realizations["v"]
    between = covariance(MODEL, hard.coords, target.coords)
    left = np.block(
        [
            [covariance(MODEL, hard.coords, hard.coords), correlation * between],
            [correlation * between.T, np.ones((1, 1))],
        ]
    )
    weights = np.linalg.solve(left, np.r_[between[:, 0], correlation])
    mean, secondary = hard["v"].mean(), (truth[1234] - soft["v"].mean()) / soft["v"].std()
    assert drawn.mean() == pytest.approx(
        mean + weights @ np.r_[hard["v"] - mean, secondary * hard["v"].std()], abs=0.01
    )


@pytest.mark.parametrize("soft_use", ["calibrated", "gaussian"])
def test_own_deviations_and_intervals_are_honoured(deposit, soft_use):
    _, hard, rows = deposit
    columns = {
        "v": ["2.0", "1.5", "<0.05", "", "9"],
        "sd": [0.02, 0, np.nan, np.nan, 0.01],
        "from": [np.nan, np.nan, np.nan, 1.2, np.nan],
        "to": [np.nan, np.nan, 0.05, 1.3, np.nan],
    }
    options = {"soft_deviation": "sd", "soft_low": "from", "soft_high": "to", "soft_use": soft_use, "realizations": 400}
    drawn = simulate(hard, soft=Samples(GRID.coords[rows[:5]], columns), **options).realizations["v"][:, rows[:5]].T
    assert drawn[0].mean() == pytest.approx(2, abs=0.01) and drawn[0].std() == pytest.approx(0.02, rel=0.2)
    assert (drawn[1] == 1.5).all() and drawn[4].mean() == pytest.approx(9, abs=0.02)
    assert 0 <= drawn[2].min() < drawn[2].max() <= np.float32(0.05)
    assert np.float32(1.2) <= drawn[3].min() < drawn[3].max() <= np.float32(1.3)


def test_a_flag_column_row_order_unit_origin_threads_and_count_change_nothing(deposit):
    truth, hard, rows = deposit
    values = 1.25 * truth * (1 + 0.1 * SIGNS)
    expected = with_soft(deposit, values, threads=1).realizations["v"][:5]
    order, shift = np.random.default_rng(0).permutation(1200), np.array([512_345.6, 7_654_321.1])
    columns = {"v": 1e4 * np.r_[hard["v"], values[rows]][order], "blast": (np.arange(1200) >= 150)[order]}
    table = Samples(np.r_[hard.coords, GRID.coords[rows]][order] + shift, columns)
    result = simulate(table, Grid(shift, GRID.cell, GRID.shape), soft_flag="blast", realizations=5, threads=3)
    np.testing.assert_allclose(result.realizations["v"] / 1e4, expected, atol=1e-3)


def test_twins_give_the_calibration_directly(deposit):
    truth, hard, _ = deposit
    soft = Samples(GRID.coords, {"v": 0.5 + 1.3 * (truth + 0.1 * NOISE)})
    table = simulate(hard, soft=soft, soft_error="constant", realizations=1).tables["calibration"]
    assert (table["factor"][0], table["offset"][0]) == pytest.approx((1.3, 0.5), abs=0.06)
    assert table["error_variance"][0] == pytest.approx(0.01, rel=0.3)


@pytest.mark.slow
def test_soft_holes_between_hard_ones_are_calibrated():
    coords, holes = vertical_holes(np.random.default_rng(0).uniform(0, 300, (120, 2)), np.arange(20) * 2.0)
    truth = 5 + gaussian_field("0.1 nugget + 0.3 spherical(10) + 0.6 spherical(120, 120, 30)", coords, 0)
    soft = holes % 3 > 0
    samples = Samples(coords, {"v": np.where(soft, 1.3 * truth, truth), "soft": soft}, holes)
    table = simulate(samples, Samples(coords[:3] + 1), soft_flag="soft", realizations=1).tables["calibration"]
    assert table["offset"][0] + 5 * table["factor"][0] == pytest.approx(6.5, rel=0.04)


@pytest.mark.slow
def test_soft_data_in_3d_tighten_the_bench_that_they_cover():
    grid = Grid((0, 0, 0), (6, 6, 2), (20, 20, 5))
    coords, truth = grid.coords, 5 + gaussian_field("0.05 nugget + 0.95 spherical(40, 40, 6)", grid.coords, 0)
    holes, bench = np.arange(2000) % 400 % 7 == 0, coords[:, 2] == 5
    soft = Samples(coords[bench & ~holes], {"v": 1.2 * truth[bench & ~holes]})
    result = simulate(Samples(coords[holes], {"v": truth[holes]}), grid, soft)
    variance = result.arrays["v_variance"]
    assert variance[bench].mean() < 0.5 * variance[coords[:, 2] == 9].mean()
    assert result.arrays["v_mean"][bench].mean() == pytest.approx(truth[bench].mean(), rel=0.03)
    assert "Soft data against hard" in [section.title for section in result.tool.sections(result)]


@pytest.mark.parametrize(
    ("columns", "options", "words"),
    [
        (None, {"soft_use": "gaussian"}, "no soft data"),
        (None, {"soft_flag": "v"}, "does not divide"),
        ({"w": [1, 2]}, {}, "no column 'v'"),
        ({"v": [1, 2], "sd": [1, -1]}, {"soft_deviation": "sd"}, "row 2 .* negative"),
        ({"v": [1, 2], "to": [0, 3]}, {"soft_low": "v", "soft_high": "to"}, "swapped"),
    ],
)
def test_bad_soft_data_get_one_sentence(deposit, columns, options, words):
    with pytest.raises(InputError, match=words):
        simulate(deposit[1], soft=columns and Samples([[1, 1], [9, 9]], columns), **options)
