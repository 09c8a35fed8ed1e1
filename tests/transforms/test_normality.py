import numpy as np
import pytest
from scipy import stats
from scipy.spatial.distance import cdist

from orecast.compute.job import Job
from orecast.transforms import normality
from orecast.transforms.normality import energy_test, mardia

JOB = Job(threads=1)


def test_mardia_in_one_dimension_is_the_usual_skewness_and_kurtosis():
    values = np.random.RandomState(0).gamma(3, size=200)
    skewness, kurtosis = mardia(values[:, None])
    assert skewness.statistic == pytest.approx(stats.skew(values) ** 2)
    assert kurtosis.statistic == pytest.approx(stats.kurtosis(values))


def test_mardia_agrees_with_its_definition_over_all_pairs():
    values = np.random.RandomState(0).gamma(3, size=(80, 4))
    centred = values - values.mean(axis=0)
    products = centred @ np.linalg.solve(centred.T @ centred / 80, centred.T)
    expected = (products**3).mean(), (np.diag(products) ** 2).mean() - 24
    assert [verdict.statistic for verdict in mardia(values)] == pytest.approx(expected)


def test_mardias_p_values_are_uniform_for_normal_rows():
    random = np.random.RandomState(0)
    p_values = np.array([[each.p_value for each in mardia(random.normal(size=(400, 3)))] for _ in range(600)])
    for column in p_values.T:
        assert stats.kstest(column, "uniform").pvalue > 0.01 and 0.025 < (column < 0.05).mean() < 0.075


def test_the_energy_agrees_with_distances_to_normal_draws():
    random = np.random.RandomState(0)
    values, (first, second) = random.exponential(size=(30, 3)), random.normal(size=(2, 200_000, 3))
    white = (values - values.mean(axis=0)) @ np.linalg.inv(np.linalg.cholesky(np.cov(values.T))).T
    expected = 2 * cdist(white, first).mean() - np.linalg.norm(first - second, axis=1).mean()
    assert energy_test(values, JOB).statistic / 30 == pytest.approx(expected - cdist(white, white).mean(), abs=0.005)


def test_the_energys_p_values_are_uniform_for_normal_rows():
    random = np.random.RandomState(0)
    p_values = [energy_test(random.normal(3, 2, (20, 2)), JOB, seed).p_value for seed in range(40)]
    assert stats.kstest(p_values, "uniform").pvalue > 0.01


def test_normal_columns_that_are_not_jointly_normal_are_rejected():
    random = np.random.RandomState(0)
    first = random.normal(size=300)
    cross = np.column_stack([first, first * random.choice([-1, 1], 300)])
    assert energy_test(cross, JOB).p_value == 0.005 and mardia(cross)[1].p_value < 1e-3
    assert mardia(random.lognormal(size=(300, 3)))[0].p_value < 1e-6
    assert mardia(random.uniform(size=(300, 3)))[1].p_value < 1e-6


def test_many_rows_are_sampled_whatever_their_order_and_basis(monkeypatch):
    monkeypatch.setattr(normality, "ENERGY_ROWS", 100)
    random = np.random.RandomState(0)
    values = random.normal(size=(50_000, 4))
    mapped = random.permutation(values) @ random.normal(size=(4, 5)) * (1, 1e-6, 1e6, 1, 1) + 0.1
    assert energy_test(values, JOB).rows == 100
    assert energy_test(mapped, Job(threads=2)) == pytest.approx(energy_test(values, JOB), rel=1e-6)
    np.testing.assert_allclose(mardia(mapped), mardia(values), rtol=1e-5)


@pytest.mark.parametrize("values", [np.eye(3), np.full((2000, 2), 0.1)])
def test_too_little_gives_blanks(values):
    assert np.isnan([verdict.p_value for verdict in (*mardia(values), energy_test(values, JOB))]).all()
