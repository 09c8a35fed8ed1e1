import numpy as np
import pytest

from dense import assays_of, gaussian_field, kriged, vertical_holes
from orecast import Samples
from orecast.compute.job import Job
from orecast.fitting.check import LeftOutHoles, check_model
from orecast.fitting.choice import CONSTANT, WITH_DEPTH, choose_model, default_search
from orecast.fitting.drilling import Drilling
from orecast.fitting.grades import rank_scores
from orecast.spatial.search import Search
from orecast.spatial.sites import Sites
from orecast.steps.models import note_skill
from orecast.variogram.model import Model

LAYERS = "0.1 nugget + 0.9 spherical(200, 200, 12)"


def holes_at(count, samples=20, seed=0):
    return vertical_holes(np.random.default_rng(seed).uniform(0, 300, (count, 2)), np.arange(samples) * 2.0)


def skill_of(coords, values, holes, text, search=None):
    assays, model = assays_of(coords, values, holes), Model.parse(text)
    search = search or Search(24, model.anisotropy)
    return check_model(Drilling(assays, Job()), assays.values, model, search, None, Job())


def choice_of(coords, values, holes, scores=False):
    assays = assays_of(coords, values, holes)
    drilling, values = Drilling(assays, Job()), rank_scores(assays.values) if scores else assays.values
    mean = 0.0 if scores else None
    return choose_model(drilling, values, scores, lambda model: default_search(drilling, model), mean, Job()), assays


def test_the_errors_are_those_of_a_dense_reference():
    coords, holes = holes_at(8, 5)
    assays, model = assays_of(coords, gaussian_field(LAYERS, coords, 0), holes), Model.parse(LAYERS)
    estimates = []
    for place, hole in zip(assays.coords, assays.holes, strict=True):
        known, values = assays.coords[assays.holes != hole], assays.values[assays.holes != hole]
        by_distance = np.average(values, weights=1 / ((known - place) ** 2).sum(axis=1))
        estimates.append([kriged(LAYERS, known, values, place)[0], values.mean(), by_distance])
    skill = check_model(Drilling(assays, Job()), assays.values, model, Search(64), None, Job())
    expected = np.sqrt(np.mean((np.array(estimates).T - assays.values) ** 2, axis=1))
    np.testing.assert_allclose([skill.error, skill.error_of_mean, skill.error_of_inverse_distance], expected)
    assert (skill.samples, skill.holes) == (40, 8)


@pytest.mark.parametrize("count", [9, 16, 40])
def test_the_true_model_gets_no_warning(count):
    for seed in range(8):
        coords, holes = holes_at(count, seed=seed)
        verdict = skill_of(coords, gaussian_field(LAYERS, coords, seed), holes, LAYERS).verdict
        assert verdict in (("skill",) if count == 40 else ("skill", "unproven"))


def test_a_false_dip_gets_a_warning():
    coords, holes = holes_at(40)
    skill, job = (
        skill_of(coords, gaussian_field(LAYERS, coords, 0), holes, "1 spherical(200, 200, 12; 0, 0, 30)"),
        Job(),
    )
    note_skill(skill, "v", job)
    assert skill.verdict == "worse" and "has no skill" in job.notes[0]


def test_no_model_has_skill_on_noise():
    coords, holes = holes_at(60)
    assert skill_of(coords, np.random.default_rng(0).normal(size=len(coords)), holes, "1 nugget").verdict == "no skill"


def test_three_holes_or_a_search_that_finds_nothing_leave_the_model_untested():
    for count, search in ((3, None), (30, Search(24, bounded=True))):
        coords, holes = holes_at(count)
        assert skill_of(coords, gaussian_field(LAYERS, coords, 0), holes, LAYERS, search).verdict == "untested"


def test_a_ratio_of_errors_scatters_as_its_doubt_says():
    coords, holes = holes_at(60, 10)
    assays, rng = assays_of(coords, np.arange(600), holes), np.random.default_rng(0)
    held = LeftOutHoles(Drilling(assays, Job()), assays.values, Job())
    codes = held.drilling.holes[held.tested]
    ratios = np.array([held.ratio(*rng.normal(size=(2, 60))[:, codes]) for _ in range(300)])
    assert ratios[:, 0].std() == pytest.approx(ratios[:, 1].mean(), rel=0.15)


@pytest.mark.slow
def test_a_profile_below_hilly_ground_is_chosen_and_flat_layers_need_none():
    coords, holes = holes_at(70)
    assert choice_of(coords, gaussian_field(LAYERS, coords, 0), holes)[0].name == CONSTANT
    profile = 3 * np.exp(-(((coords[:, 2].max() - coords[:, 2] - 12) / 4) ** 2))
    hilly = coords + np.outer(15 * np.sin(coords[:, 0] / 50) * np.cos(coords[:, 1] / 60), [0, 0, 1])
    choice, assays = choice_of(hilly, profile + 0.4 * gaussian_field(LAYERS, coords, 0), holes)
    assert choice.name == WITH_DEPTH and choice.skill.error < 0.9 * choice.candidates[CONSTANT].error
    assert np.corrcoef(assays.per_row(choice.trend.at(assays.coords)), profile)[0, 1] > 0.95


@pytest.mark.slow
def test_the_spread_is_local_only_where_the_ground_differs():
    coords, holes = holes_at(70)
    field = gaussian_field("0.2 nugget + 0.8 spherical(200, 200, 20)", coords, 0)
    assert choice_of(coords, field, holes, scores=True)[0].spread is None
    choice, assays = choice_of(coords, field * np.where(coords[:, 0] < 150, 0.4, 1.3), holes, scores=True)
    depth = coords[:, 2].mean()
    sites = Sites(Samples([[60, 150, depth], [240, 150, depth], [5000, 150, depth]]), assays, Job())
    calm, erratic, far = choice.spread.factors(sites, Job())
    assert calm < 0.8 * erratic and far == 1
