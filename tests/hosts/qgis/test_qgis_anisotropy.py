"""Local anisotropy in QGIS gives the numbers of the Python tools."""

import numpy as np
import pytest

from folded_seams import Seam, bands
from orecast import Samples, tools

pytestmark = pytest.mark.slow
MODEL = "0.1 nugget + 0.9 exponential(200, 25; 90)"


@pytest.mark.parametrize("array", ["", "strike"])
def test_angles_are_inferred_or_come_from_a_field_of_the_targets(session, layer, tmp_path, array):
    samples, others = bands(800, 40, 200, 1)
    targets = Samples(others.coords[:40], {"strike": np.linspace(50, 130, 40)})
    given = {"INPUT": layer(samples.coords, **samples.arrays), "TARGETS": layer(targets.coords, **targets.arrays)}
    given |= {"VARIABLE": "grade", "MODEL": MODEL, "ANISOTROPY": "local", "AZIMUTH_ARRAY": array}
    session.run("krige", **given, OUTPUT_POINTS=tmp_path / "kriged.gpkg")
    expected = tools.Krige(variable="grade", model=MODEL, anisotropy="local", azimuth_array=array).run(samples, targets)
    assert np.ptp(expected.arrays["grade_azimuth"]) > 40
    session.assert_holds(
        tmp_path / "kriged.gpkg", {name: expected.arrays[name] for name in ("grade_estimate", "grade_azimuth")}
    )


def test_a_layer_of_triangles_guides_the_ellipsoids(session, layer, tmp_path):
    seam, model = Seam(size=200, dip=80), "0.1 nugget + 0.9 exponential(200, 200, 6)"
    samples, places, guide = seam.holes(), seam.truth(40).coords, seam.surface(count=12)
    given = {"INPUT": layer(samples.coords, **samples.arrays), "TARGETS": layer(places, number=range(40))}
    given |= {"GUIDE": layer(guide.points[guide.triangles[:, None, [0, 1, 2, 0]]]), "ANISOTROPY": "local"}
    session.run("krige", **given, VARIABLE="grade", MODEL=model, OUTPUT_POINTS=tmp_path / "kriged.gpkg")
    tool = tools.Krige(variable="grade", model=model, anisotropy="local")
    expected = tool.run(Samples(samples.coords, samples.arrays), Samples(places), guide=guide).arrays
    session.assert_holds(tmp_path / "kriged.gpkg", {"grade_estimate": expected["grade_estimate"]})
