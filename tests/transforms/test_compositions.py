import numpy as np
import pytest
from scipy.spatial.distance import pdist

from dense import assays_of, gaussian_field
from orecast import InputError
from orecast.compute.job import Job
from orecast.transforms import compositions as ratios
from orecast.transforms.anamorphosis import whitening
from orecast.transforms.closure import closure_for, compositions
from orecast.transforms.maf import cross_variograms, factors

PARTS = np.random.default_rng(0).dirichlet([2, 1, 5, 0.5], 300)


def test_log_ratios_of_one_composition_worked_out_on_paper():
    parts, two = np.array([1.0, 2.0, 4.0]), np.log(2)
    np.testing.assert_allclose(ratios.additive(parts), [-2 * two, -two])
    np.testing.assert_allclose(ratios.centred(parts), [-two, 0, two], atol=1e-15)
    np.testing.assert_allclose(ratios.isometric(parts), [-two / 2**0.5, -3 * two / 6**0.5])
    np.testing.assert_allclose(ratios.pairwise(parts)[2], [2 * two, two, 0])


def test_isometric_log_ratios_keep_distances_and_centred_ones_go_back():
    np.testing.assert_allclose(pdist(ratios.isometric(PARTS)), pdist(ratios.centred(PARTS)))
    np.testing.assert_allclose(ratios.from_centred(ratios.centred(7 * PARTS), 100), 100 * PARTS)


def test_whitening_gives_the_same_in_every_basis():
    weights = ratios.closed(np.random.default_rng(1).uniform(1, 3, len(PARTS)))
    bases = [ratios.isometric(PARTS), ratios.additive(PARTS[:, ::-1]), ratios.centred(PARTS)]
    bases.append(ratios.pairwise(PARTS).reshape(len(PARTS), -1))
    first, *others = (whitening(rows, weights).forward(rows, Job()) for rows in bases)
    np.testing.assert_allclose(first.T * weights @ first, np.eye(3), atol=1e-10)
    for other in others:
        np.testing.assert_allclose(other, first, atol=1e-8)


def closed(rows, total=100, units="", limits=(), names=("a", "b", "c")):
    job, rows = Job(), np.array(rows, float)
    closure = closure_for(rows, names, total, units, job)
    return compositions(rows, names, closure, limits, job), " ".join(job.notes)


def test_a_zero_is_replaced_and_the_other_parts_keep_their_ratio():
    parts, notes = closed([[60, 40, 0], [50, 30, 20], [70, 20, 10]])
    np.testing.assert_allclose(parts, [[59.7, 39.8, 0.5], [50, 30, 20], [70, 20, 10]])
    assert "c is zero in 1 row" in notes


def test_values_below_a_detection_limit_become_a_share_of_it():
    parts, notes = closed([[60, 20, 0.001], [50, 30, 0], [70, 20, 0.02]], limits=(0, 0, 0.02))
    np.testing.assert_allclose(parts[:, 2], [0.013, 0.013, 0.02])
    np.testing.assert_allclose(parts.sum(axis=1), 100)
    assert "below detection in 2 rows" in notes


def test_rows_past_the_total_are_scaled_if_near_and_else_left_out():
    parts, notes = closed([[60, 20, 10]] * 20 + [[61, 30, 10], [90, 30, 10]])
    assert np.isnan(parts[-1]).all() and parts[-2].sum() == pytest.approx(100) and (parts[-2] > 0).all()
    assert "data row 22, with 130" in notes and "Scaled down to the total: 1 row" in notes


def test_parts_in_ppm_need_their_unit():
    rows = [[60, 20, 3000], [50, 30, 500]]
    with pytest.raises(InputError, match="'c' alone reaches 3000; give the unit"):
        closed(rows)
    np.testing.assert_allclose(closed(rows, units="%, %, ppm")[0], [[60, 20, 0.3, 19.7], [50, 30, 0.05, 19.95]])
    assert "shows a unit" in closed([[60, 20, 3], [50, 30, 5]], names=("Fe", "Si", "Au_ppm"))[1]


def test_the_total_is_chosen_and_doubted():
    fractions = [[0.6, 0.2, 0.1], [0.5, 0.3, 0.1]]
    assert closed(fractions, None)[0].sum() == pytest.approx(2)
    assert "set it to 1" in closed(fractions, 100)[1]


@pytest.mark.parametrize(
    ("rows", "options", "words"),
    [
        ([[60, -0.01, 1], [50, 3, 1]], {}, "'b' is negative in 1 row"),
        ([[60, 0, 1], [50, 0, 1]], {}, "'b' is zero in every row"),
        ([[60, 2, 1]], {"units": "%, oz"}, "Cannot read units"),
        ([[60, 2, 1]], {"limits": (1,)}, "give one each"),
        ([[60, 2, 1]], {"names": ("a", "b", "filler")}, "rename it"),
    ],
)
def test_parts_that_cannot_be_closed_are_refused(rows, options, words):
    with pytest.raises(InputError, match=words):
        closed(rows, **options)


def test_maf_unmixes_fields_of_different_ranges():
    coords = np.random.default_rng(0).uniform(0, 100, (700, 2))
    models = ("0.02 nugget + 0.98 spherical(50)", "0.4 nugget + 0.6 spherical(20)", "1 nugget")
    assays = assays_of(coords)
    fields = np.column_stack([gaussian_field(model, assays.coords, seed) for seed, model in enumerate(models)])
    mixed = fields @ np.array([[1, 0.5, 0.2], [0.6, -1, 0.4], [0.3, 0.8, 1]])
    white = whitening(mixed, np.full(700, 1 / 700)).forward(mixed, Job())
    before = cross_variograms(assays, white, Job())
    rotation, lag = factors(before)
    after = cross_variograms(assays, white @ rotation, Job())
    assert (np.abs(np.diag(np.corrcoef((white @ rotation).T, fields.T)[:3, 3:])) > 0.95).all()
    assert after.tau[np.isclose(after.distance, lag)] < 1e-9
    assert after.kappa(before)[:3].min() > 0.8
