import numpy as np
import pytest
from scipy import stats

from dense import drilled, gaussian_field
from orecast import Grid, InputError, Samples, tools
from orecast.trend.tails import TailCorrection
from orecast.validation.scores import score

RESIDUAL = "0.1 nugget + 0.4 spherical(50)"


@pytest.fixture(scope="module")
def deposit():
    """Lognormal grades under a smooth trend: 900 samples, and 900 other points with their truth."""
    coords = np.random.default_rng(0).uniform(0, 700, (1800, 2))
    trend = 1.2 * np.sin(coords[:, 0] / 120) + 0.6 * np.cos(coords[:, 1] / 100)
    grades = np.exp(0.5 * (trend + gaussian_field(RESIDUAL, coords, 1)))
    return Samples(coords[:900], {"v": grades[:900]}), Samples(coords[900:], {"v": grades[900:]})


def simulate(samples, targets, **options):
    return tools.SGSSimulate(variable="v", trend=True, **options).run(samples, targets)


@pytest.mark.parametrize(("uncertainty", "deviation"), [("none", 0.05), ("auto", 0.06)])
def test_from_the_samples_alone_it_is_calibrated_and_keeps_the_histogram(deposit, uncertainty, deviation):
    samples, others = deposit
    drawn = simulate(samples, others, uncertainty=uncertainty).realizations["v"]
    scores = score(drawn, others["v"])
    assert scores.largest_deviation() < deviation and 0.87 < scores.coverage(0.9) < 0.94
    assert drawn.mean() == pytest.approx(others["v"].mean(), rel=0.03)
    assert drawn.std() == pytest.approx(others["v"].std(), rel=0.05)
    plain = tools.SGSSimulate(variable="v").run(samples, others).realizations["v"]
    assert scores.crps.mean() < 1.02 * score(plain, others["v"]).crps.mean()


def test_the_published_correction_gives_narrower_intervals(deposit):
    spreads = [
        simulate(*deposit, model="0.07 nugget + 0.3 spherical(50)", tail_correction=kind).arrays["v_variance"].mean()
        for kind in ("published", "calibrated")
    ]
    assert spreads[0] < 0.95 * spreads[1]


@pytest.mark.parametrize("kind", ["calibrated", "published", "none"])
@pytest.mark.parametrize("transform", ["normal-score", "none"])
def test_with_no_nugget_a_target_beside_a_sample_has_its_value(deposit, transform, kind):
    samples, _ = deposit
    beside = Samples(samples.coords + 1e-3)
    result = simulate(samples, beside, model="0.3 spherical(50)", transform=transform, tail_correction=kind)
    assert np.quantile(np.abs(result.arrays["v_p50"] / samples["v"] - 1), 0.99) < 0.005


@pytest.mark.slow
def test_three_steps_give_the_numbers_of_one():
    samples = drilled(holes=40)
    grid = Grid.around(samples, (20, 20, 4))
    model = tools.ErrorCurveFit(variable="v").run(samples).model
    assert tools.TrendDecompose(variable="v").run(samples, grid).model == model
    same = {"uncertainty": "all", "engine": "sequential", "realizations": 3}
    stepwise, at_once = (simulate(samples, grid, model=each, **same) for each in (model, ""))
    np.testing.assert_array_equal(stepwise.realizations["v"], at_once.realizations["v"])
    titles = [section.title for section in at_once.tool.sections(at_once)]
    assert {"Error curves", "Swath plots", "Pair 2: scores", "Pair 5: corrected residuals"} <= set(titles)


def test_a_model_of_grades_is_refused_for_scores(deposit):
    with pytest.raises(InputError, match="give a model from ErrorCurveFit"):
        simulate(*deposit, model="900 spherical(50)")


def test_residuals_become_normal_at_every_level_of_the_trend_and_come_back():
    rng = np.random.default_rng(0)
    trend = rng.uniform(-1, 1, 6000)
    residuals = (1.5 + trend) * (rng.exponential(size=6000) - 1)
    tails = TailCorrection("calibrated", trend, residuals, np.full(6000, 1 / 6000), 1.0)
    for part in (trend < -0.3, trend > 0.3):
        assert stats.kstest(tails.scores[part], "norm").statistic < 0.04
    back = tails.scores.astype(np.float32)[:, None]
    tails.to_residuals(back, trend)
    np.testing.assert_allclose(back[:, 0], residuals, atol=1e-3)
