import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from orecast.drillholes.desurvey import HolePaths, directions, marks


def path(depths, tangents, collar=(0.0, 0.0, 0.0)):
    paths = HolePaths(
        np.array([collar]), marks(np.zeros(len(depths)), np.array(depths, float)), np.array(tangents, float)
    )
    return lambda at: paths.at(marks(np.zeros(len(at)), np.array(at, float)))


@pytest.mark.parametrize("radius", [100.0, 3000.0, 1e9])
@pytest.mark.parametrize("seed", range(3))
def test_every_depth_lies_on_the_circle_through_the_stations(radius, seed):
    turn = Rotation.random(random_state=seed)
    stations, depths = np.array([0, 7, 150, 151, 300.0]), np.linspace(0, 300, 61)
    tangents = np.column_stack([np.cos(stations / radius), np.sin(stations / radius), 0 * stations])
    circle = radius * np.column_stack([np.sin(depths / radius), 2 * np.sin(depths / radius / 2) ** 2, 0 * depths])
    collar = (5e5, 7e6, 300)
    assert path(stations, turn.apply(tangents), collar)(depths) == pytest.approx(turn.apply(circle) + collar, abs=1e-7)


def test_a_hole_is_straight_above_its_first_station_and_below_its_last():
    radius = 200 / np.pi
    found = path([20, 120], directions(np.array([0.0, 90]), np.array([-90.0, 0])))([5, 20, 120, 150])
    expected = [[0, 0, -5], [0, 0, -20], [radius, 0, -20 - radius], [radius + 30, 0, -20 - radius]]
    assert found == pytest.approx(np.array(expected))


def test_a_steep_hole_that_crosses_north_stays_to_the_north():
    x, y, _ = path([0, 100], directions(np.array([350.0, 10]), np.array([-60.0, -60])))([100])[0]
    assert x == pytest.approx(0, abs=1e-9)
    assert y == pytest.approx(50 * np.cos(np.radians(10)), rel=0.01)
