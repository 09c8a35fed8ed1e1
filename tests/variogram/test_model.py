import numpy as np
import pytest

from orecast import InputError
from orecast.spatial.ellipsoid import Ellipsoid, angles_of, rotation
from orecast.variogram.model import SHAPES, Model, Structure


def test_the_axes_are_those_of_gstat():
    axes = [(0.4698, 0.8138, -0.3420), (-0.7923, 0.5596, 0.2432), (0.3893, 0.1567, 0.9077)]
    np.testing.assert_allclose(rotation(30, -20, 15), axes, atol=1e-4)


def test_the_sill_is_reached_at_the_range_along_the_dipping_axis():
    model = Model.parse("1 spherical(100, 50, 10; 30, -20)")
    down = np.radians(20)
    axis = np.array([0.5 * np.cos(down), np.sqrt(0.75) * np.cos(down), -np.sin(down)])
    np.testing.assert_allclose(model.gamma(np.outer([50, 100], axis)), [0.6875, 1])
    assert model.gamma(99 * axis) < 1
    assert model.gamma(50 * axis * (1, 1, -1)) == 1


def test_the_numbers_in_the_text_are_shares_of_the_total_sill():
    model = Model.parse("0.2 nugget + 0.8 spherical(50)")
    np.testing.assert_allclose(model.gamma(np.outer([0, 1e-9, 60], [1, 0, 0])), [0, 0.2, 1], atol=1e-9)


@pytest.mark.parametrize("shape", SHAPES)
def test_ranges_are_practical_ranges(shape):
    assert SHAPES[shape](np.array(1.0)) == pytest.approx(1 if shape in ("spherical", "cubic") else 1 - np.exp(-3))


def test_angles_come_back_from_their_axes():
    for angles in np.random.default_rng(0).uniform(-180, 180, (50, 3)):
        axes = rotation(*angles)
        np.testing.assert_allclose(np.abs(rotation(*angles_of(axes)) @ axes.T), np.eye(3), atol=1e-9)


def test_any_model_reads_back_from_its_text():
    rng = np.random.default_rng(0)
    for _ in range(200):
        ellipsoids = [
            Ellipsoid.of(10 ** rng.uniform(-6, 18, rng.integers(1, 4)), rng.uniform(-90, 90, rng.integers(4)))
            for _ in range(rng.integers(1, 4))
        ]
        parts = [Structure(str(rng.choice(list(SHAPES))), 10 ** rng.uniform(-20, 20), each) for each in ellipsoids]
        model = Model(float(rng.integers(2) * rng.random()), tuple(parts))
        assert Model.parse(str(model)) == model


def test_damaged_text_is_read_or_refused_but_never_crashes():
    rng, refused = np.random.default_rng(0), 0
    for _ in range(2000):
        letters = list("0.1 nugget + 9e-1 Spherical(130, 75, 7; 90, -20, 0)")
        for place in rng.integers(len(letters), size=2):
            letters[place] = rng.choice([*"0123456789e+-.,;() é\n", "", "nan", "1e999"])
        try:
            assert np.isfinite(Model.parse("".join(letters)).gamma(np.ones(3)))
        except InputError as error:
            assert "\n" not in str(error)
            refused += 1
    assert 1000 < refused < 2000


@pytest.mark.parametrize(
    ("text", "cure"),
    [
        ("1 sperical(10)", "'spherical'"),
        ("1 spherical", "needs one"),
        ("1 spherical(10) +", "at its end"),
        ("-1 nugget", "negative"),
        ("1 spherical(0)", "above zero"),
        ("0 nugget", "total sill is zero"),
        ("0,2 nugget", "write it as"),
        ("1 spherical(1, 2, 3, 4)", "three ranges"),
    ],
)
def test_a_bad_model_gets_its_cure(text, cure):
    with pytest.raises(InputError, match=cure):
        Model.parse(text)
