"""Realizations that carry the uncertainty of the model."""

import re

import numpy as np
import pytest

from dense import assays_of, drilled, gaussian_field, vertical_holes
from orecast import Grid, Samples, tools
from orecast.compute.job import Job
from orecast.simulation.resampling import HoleBootstrap
from orecast.simulation.sources import CHANCE, HISTOGRAM, TAIL, variance_shares
from orecast.transforms.normal_score import normal_scores
from orecast.variogram.model import Model
from simulations import CASES, run_case

MODEL = "0.1 nugget + 0.9 spherical(90, 50, 8; 30)"
GRID = Grid((0, 0, 0), (20, 20, 4), (10, 10, 6))
FAR = Grid((5000, 0, 0), (400, 400, 40), (10, 10, 5))


def simulated(samples, targets, tool=tools.SGSSimulate, **options):
    return tool(**{"variable": "v", "realizations": 16} | options).run(samples, targets)


def of_scattered(count, seed=0):
    """Samples that are too far apart to be alike."""
    random = np.random.default_rng(seed)
    return Samples(
        np.column_stack([np.arange(count) * 500.0 - 1e6, random.uniform(0, 9, (count, 2))]),
        {"v": random.gamma(4, size=count)},
    )


def test_auto_is_none_with_a_given_model_and_all_with_a_fitted_one():
    for model, same, other in ((MODEL, "none", "all"), ("", "all", "none")):
        auto, *runs = (simulated(drilled(), GRID, model=model, uncertainty=each) for each in ("auto", same, other))
        assert [np.array_equal(auto.realizations["v"], each.realizations["v"]) for each in runs] == [True, False]


@pytest.mark.parametrize("name", [name for name in CASES if name.startswith("uncertain")])
def test_a_realization_depends_on_the_seed_and_its_number_alone(name):
    few, more = run_case(name, realizations=3), run_case(name, realizations=19, threads=2)
    for variable, values in few.realizations.items():
        np.testing.assert_array_equal(values, more.realizations[variable][:3])
    assert "they leave out" in more.choices["Uncertainty"]


@pytest.mark.parametrize("options", [{}, {"engine": "turning-bands"}, {"trend": True}])
def test_the_ground_beside_a_sample_keeps_its_grade(options):
    coords, holes = vertical_holes(np.random.default_rng(0).uniform(0, 200, (25, 2)), np.arange(12) * 2.0)
    model = "0.5 spherical(90, 50, 8)" if options.get("trend") else "1 spherical(90, 50, 8)"
    grades = 10 + gaussian_field(model, coords, 0) + coords[:, 0] / 100
    beside, given = Samples(coords + 1e-3), {"model": model, "uncertainty": "all", **options}
    drawn = simulated(Samples(coords, {"v": grades}, holes), beside, **given).realizations["v"]
    assert np.quantile(np.abs(drawn - grades), 0.99) < 0.2 * grades.std()


@pytest.mark.parametrize("tool", [tools.SGSSimulate, tools.DSSLocalPDF])
def test_far_from_the_samples_the_mean_varies_by_its_standard_error(tool):
    samples = of_scattered(40)
    sill = 1 if tool is tools.SGSSimulate else samples["v"].var()
    given = {"model": f"{sill} spherical(50)", "realizations": 160, "decluster": False}
    exact, varied = (
        simulated(samples, FAR, tool, uncertainty=each, **given).realizations["v"].mean(axis=1)
        for each in ("none", "histogram")
    )
    assert (varied.var() - exact.var()) ** 0.5 == pytest.approx(samples["v"].std(ddof=1) / 40**0.5, rel=0.2)
    assert varied.mean() == pytest.approx(samples["v"].mean(), rel=0.03)


@pytest.mark.parametrize("count", [8, 30])
def test_a_hole_is_one_observation_and_few_give_the_variance_of_students_t(count):
    coords, holes = vertical_holes(np.column_stack([np.arange(count) * 1e3, np.zeros(count)]), np.arange(10.0))
    means = np.random.default_rng(0).normal(size=count)
    assays = assays_of(coords, means[holes], holes)
    bootstrap, order = (
        HoleBootstrap(assays, np.ones(len(assays)), Model.parse("1 spherical(5)")),
        np.argsort(assays.values),
    )
    drawn = [bootstrap.draw(0, number, order)[0] @ assays.values for number in range(2000)]
    assert np.var(drawn) == pytest.approx(means.var(ddof=1) / count * (count - 1) / (count - 3), rel=0.1)


def test_the_fan_keeps_the_mean_of_skewed_grades():
    samples, grid = (
        drilled(holes=36, model="0.3 nugget + 0.7 spherical(30, 30, 6)"),
        Grid((0, 0, 0), (10, 10, 2), (20, 20, 11)),
    )
    exact, varied = (
        simulated(
            samples, grid, uncertainty=each, realizations=160, maximum=samples["v"].max(), engine="turning-bands"
        ).realizations["v"]
        for each in ("histogram", "all")
    )
    assert varied.mean() == pytest.approx(exact.mean(), rel=0.025)


def test_an_open_tail_goes_on_as_a_lognormal_does_unless_it_is_capped():
    values = np.exp(0.8 * np.random.default_rng(0).normal(size=2000))
    coords, weights = np.random.default_rng(1).uniform(0, 100, (2000, 3)), np.full(2000, 1 / 2000)
    opened = normal_scores(assays_of(coords, values), weights, Job()).with_open_tail()
    assert np.diff(np.log(opened.backward(np.array([3.6, 4.6]))))[0] == pytest.approx(0.8, rel=0.1)
    capped = normal_scores(assays_of(coords, values.clip(max=4)), weights, Job()).with_open_tail()
    assert capped.backward(np.array([6.0])) == 4


@pytest.mark.parametrize(("top", "ceiling"), [(0.6, 1), (45, 100), (900, 2700)])
def test_an_open_tail_ends_at_the_whole_or_at_three_times_the_highest_sample(top, ceiling):
    samples = of_scattered(40)
    grades = np.r_[top, samples["v"][1:] * top / 400]
    result = simulated(Samples(samples.coords, {"v": grades}), FAR, model="1 spherical(50)", uncertainty="histogram")
    assert result.realizations["v"].max() == pytest.approx(ceiling)
    assert "open-tail-adds-metal" in [note.code for note in result.notes]


def test_direct_simulation_books_the_spread_of_its_histograms_to_them():
    given = {"model": "4 spherical(50)", "uncertainty": "histogram", "realizations": 48}
    sources = simulated(of_scattered(30), FAR, tools.DSSLocalPDF, **given).choices["Sources of the range of metal"]
    assert int(re.search(f"([0-9]+)% from {HISTOGRAM}", sources)[1]) > 80


@pytest.mark.slow
def test_no_grade_passes_a_given_maximum_or_a_cap():
    samples = drilled()
    top, capped = samples["v"].max(), Samples(samples.coords, {"v": samples["v"].clip(max=2)}, samples.holes)
    assert simulated(samples, FAR, realizations=64).realizations["v"].max() > top
    assert simulated(samples, FAR, realizations=64, maximum=top).realizations["v"].max() <= np.float32(top)
    assert simulated(capped, FAR, realizations=64).realizations["v"].max() <= 2


def test_the_proportions_of_rock_types_vary_by_their_standard_error():
    places = of_scattered(60).coords
    samples = Samples(places, {"v": np.array(["ore", "waste", "waste"] * 20, object)})
    given = {"model": "1 spherical(50)", "proportions": "global", "realizations": 160}
    exact, varied = (
        (drawn == drawn.min()).mean(axis=1)
        for drawn in (
            simulated(samples, FAR, tools.PGSDomains, uncertainty=each, **given).realizations["v"]
            for each in ("none", "all")
        )
    )
    assert (varied.var() - exact.var()) ** 0.5 == pytest.approx((2 / 9 / 60) ** 0.5, rel=0.25)


def test_shares_of_a_known_sum():
    histogram, tail, chance = np.random.default_rng(0).normal(size=(3, 4000))
    shares = variance_shares(2 * histogram + chance, {HISTOGRAM: [histogram], TAIL: [tail]})
    assert shares == pytest.approx({HISTOGRAM: 0.8, TAIL: 0, CHANCE: 0.2}, abs=0.02)


@pytest.mark.slow
def test_every_report_names_the_sources_and_what_is_left_out():
    made = simulated(drilled(), GRID, realizations=48)
    checked = tools.CrossValidate(variable="v", folds=3, realizations=16).run(drilled())
    tonnes = tools.GradeTonnage().run(tools.Reblock().run(made))
    texts = [" ".join(each.text for each in result.tool.sections(result)) for result in (made, tonnes, checked)]
    assert all("the variogram, the mean and the histogram" in text and "leave out" in text for text in texts)
    assert all("% from chance between the samples" in text for text in texts[:2])
    section = next(each for each in made.tool.sections(made) if each.title == "Uncertainty of the model")
    assert {"Variograms", "Histograms", "Sources"} == {item.title.split()[0].strip(",") for item in section.items}
