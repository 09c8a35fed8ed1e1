"""Walls from layers give the numbers of the Python tools."""

import meshio
import numpy as np
import pytest

from folded_sheets import MODEL, Seam
from orecast import tools

pytestmark = pytest.mark.slow


def test_a_steep_seam_is_unfolded_between_triangles_and_a_mesh(session, layer, tmp_path):
    seam = Seam(dip=80)
    (samples, _, targets, _), walls = seam.drilled(spacing=100, targets=40), seam.walls((41, 3))
    given = {"INPUT": layer(samples.coords, grade=samples["grade"]), "TARGETS": layer(targets.coords, number=range(40))}
    given |= {name.upper(): layer(each.points[each.triangles[:, None, [0, 1, 2, 0]]]) for name, each in walls.items()}
    top = walls["hanging_wall"]
    meshio.write_points_cells(
        tmp_path / "top.ply", top.points, [("triangle", top.triangles.astype("i4"))], binary=False
    )
    given |= {"HANGING_WALL": tmp_path / "top.ply", "VARIABLE": "grade", "OUTPUT_POINTS": tmp_path / "kriged.gpkg"}
    model = session.run("krige", **given, MODEL=MODEL).results["OUTPUT_MODEL"]
    expected = tools.Krige(variable="grade", model=MODEL).run(samples, targets, **walls).arrays["grade_estimate"]
    session.assert_holds(tmp_path / "kriged.gpkg", {"grade_estimate": expected})

    given |= {"OUTPUT_POINTS": tmp_path / "other.gpkg"}
    assert "after unfolding" in session.refusal(
        "krige", **given | {"FOOTWALL": None, "HANGING_WALL": None}, MODEL=model
    )
    outline = layer([[np.add([(0, 0), (9, 0), (0, 9), (0, 0)], seam.origin[:2])]])
    assert "triangles with Z" in session.refusal("krige", **given | {"FOOTWALL": outline}, MODEL=MODEL)
