"""Tables of targets that are block models."""

import numpy as np
import pandas as pd
import pytest
import pyvista as pv
from numpy.testing import assert_allclose, assert_array_equal

from dense import noted
from every_tool import drawn
from orecast import Grid, InputError, Samples, read_result, read_targets, tools, write_result
from orecast.compute.job import Job
from orecast.spatial.centres import as_blocks

ROWS = np.random.default_rng(0).permutation(60)[:50]
STYLES = {
    "Datamine": "XC,YC,ZC,XINC,YINC,ZINC",
    "Vulcan": "centroid_x,centroid_y,centroid_z,dim_x,dim_y,dim_z",
    "Vulcan world": "xworld,yworld,zworld,xlength,ylength,zlength",
    "Surpac": "X,Y,Z,size(X),size(Y),size(Z)",
    "Micromine": "EAST,NORTH,RL,_EAST,_NORTH,_RL",
    "Leapfrog": "X,Y,Z,dX,dY,dZ",
    "indices": "X,Y,Z,I,J,K",
    "centres": "X,Y,Z,a,b,c",
}


def model(azimuth=0):
    return Grid((512000, 7012000, -20), (10, 5, 2), (4, 5, 3), azimuth, np.isin(np.arange(60), ROWS))


def exported(folder, style, azimuth=0, **changes):
    grid, indices = model(azimuth), np.column_stack(np.unravel_index(ROWS, (4, 5, 3), order="F")) + 1
    more = indices if style == "indices" else np.tile(grid.cell, (len(ROWS), 1))
    table = pd.DataFrame(np.c_[grid.coords[ROWS].round(3), more], columns=STYLES[style].split(","))
    table = table.assign(rock=np.where(ROWS % 2, "Não Recuperado", "ore"), block=ROWS, **changes)
    table.to_csv(folder / "model.csv", index=False)
    return folder / "model.csv"


def numbered(targets):
    """One realization, which is each target's number."""
    return drawn([np.arange(len(targets))], targets, Cu_mean=np.arange(len(targets)))


@pytest.mark.parametrize("azimuth", [0, 27.5])
@pytest.mark.parametrize("style", STYLES)
def test_each_package_gives_the_same_grid_and_a_table_that_joins_row_for_row(tmp_path, style, azimuth):
    path, grid = exported(tmp_path, style, azimuth), model(azimuth)
    found = read_targets(path, blocks=style == "centres" or None)
    assert (found.origin, found.cell, found.shape, found.azimuth) == (grid.origin, grid.cell, grid.shape, azimuth)
    assert_array_equal(found.mask, grid.mask)
    assert_array_equal(found.arrays["block"][ROWS], ROWS)
    assert noted(found, "4 by 5 by 3 blocks of 10 by 5 by 2", "10 are absent")
    write_result(numbered(found), tmp_path / "out.csv", realizations=True)
    given, written = pd.read_csv(path), pd.read_csv(tmp_path / "out.csv")
    pd.testing.assert_frame_equal(written.iloc[:, :8], given, check_dtype=False)
    assert_array_equal(written["Cu_mean"], ROWS)
    assert ("DX" in written) == (style in ("indices", "centres"))
    assert_array_equal(read_result(tmp_path / "out.csv").realizations["Cu"][0, ROWS], ROWS)
    write_result(numbered(read_targets(tmp_path / "out.csv")), tmp_path / "again.csv")
    assert_array_equal(pd.read_csv(tmp_path / "again.csv")["block"], ROWS)


def test_coarsely_rounded_centres_are_kept_beside_the_exact_ones(tmp_path):
    path = exported(tmp_path, "Datamine", 27.5)
    pd.read_csv(path).round(1).to_csv(path, index=False)
    targets = read_targets(path)
    assert noted(targets, "taken for rounding")
    write_result(numbered(targets), tmp_path / "out.csv")
    written = pd.read_csv(tmp_path / "out.csv")
    assert_allclose(written[["X", "Y", "Z"]], model(27.5).coords[ROWS], rtol=0, atol=0.05)
    assert_array_equal(written["XC"], pd.read_csv(path)["XC"])
    assert read_targets(tmp_path / "out.csv").shape == read_result(tmp_path / "out.csv").targets.shape == (4, 5, 3)


def test_plain_centres_stay_points_until_blocks_are_needed(tmp_path):
    points = read_targets(exported(tmp_path, "centres"))
    assert isinstance(points, Samples) and isinstance(read_targets(exported(tmp_path, "Surpac"), blocks=False), Samples)
    result = numbered(points)
    write_result(result, tmp_path / "out.csv")
    assert list(pd.read_csv(tmp_path / "out.csv")) == [*points.arrays, "Cu_mean"]
    write_result(result, tmp_path / "out.vti", realizations=True)
    image = pv.read(tmp_path / "out.vti")
    assert (image.spacing, image.origin, result.notes) == ((10, 5, 2), (512000, 7012000, -20), [])
    assert_array_equal(image["Cu_realization_1"][ROWS], np.arange(50))
    table = tools.GradeTonnage(cutoffs=[-1], density=2).run(as_blocks(result, Job())).tables["by_realization"]
    assert table["tonnes"].tolist() == [50 * 100 * 2]


def test_a_sub_blocked_model_is_its_centres_with_their_volumes(tmp_path):
    (tmp_path / "sub.csv").write_text(
        "XC,YC,ZC,XINC,YINC,ZINC\n5,5,5,10,10,10\n12.5,5,5,5,10,10\n17.5,5,2.5,5,10,5\n17.5,5,7.5,5,10,5\n"
    )
    targets = read_targets(tmp_path / "sub.csv")
    assert isinstance(targets, Samples) and noted(targets, "sub-blocked", "2,000 in all")
    write_result(numbered(targets), tmp_path / "out.csv", realizations=True)
    back = read_result(tmp_path / "out.csv")
    assert back.target_arrays["block_volume"].tolist() == [1000, 500, 250, 250]
    with pytest.raises(InputError, match="cannot hold points"):
        write_result(back, tmp_path / "out.vti")


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("X,Y,DX,DY\n0,0,1,-1\n1,0,1,1\n", "not taken as sizes"),
        ("X,Y,DX,DY\n0,0,1,1\n0,0,1,1\n", "is repeated in 1 row"),
        ("X,Y,I,J\n0,0,1,1\n3,1,2,1\n1,7,1,2\n9,9,2,2\n", "not those of upright blocks"),
    ],
)
def test_what_is_no_block_model_stays_points_with_a_note_unless_blocks_are_asked_for(tmp_path, text, note):
    (tmp_path / "in.csv").write_text(text)
    targets = read_targets(tmp_path / "in.csv")
    assert isinstance(targets, Samples) and noted(targets, note) and "block_volume" not in targets
    with pytest.raises(InputError, match="blocks=False"):
        read_targets(tmp_path / "in.csv", blocks=True)


def test_centres_in_a_rotated_models_own_frame_are_refused(tmp_path):
    assert read_targets(exported(tmp_path, "Datamine", X0=0, ANGLE1=0)).shape == (4, 5, 3)
    with pytest.raises(InputError, match="own frame"):
        read_targets(exported(tmp_path, "Datamine", X0=512000, ANGLE1=30))


def test_indices_alone_need_the_grids_definition(tmp_path):
    path = tmp_path / "model.csv"
    path.write_text("I,J,K,Cu\n1,1,1,5\n3,1,2,6\n")
    grid = read_targets(path, grid_definition=(3, 105, 10, 4, 202.5, 5, 2, 1, 2))
    assert (grid.cell, grid.coords[grid.rows].tolist()) == ((10, 5, 2), [[105, 202.5, 1], [125, 202.5, 3]])
    for counts, words in (((), "grid_definition"), ((9, 0, 1) * 3, "from 0 or from 1"), ((2, 0, 1) * 3, "within")):
        with pytest.raises(InputError, match=words):
            read_targets(path, grid_definition=counts)


def test_a_real_model_with_absent_blocks(test_data):
    path = test_data / "data/as_saved/block_model_ijk.csv"
    grid, table = read_targets(path), pd.read_csv(path)
    assert (grid.cell, grid.azimuth, grid.mask.sum()) == ((5, 5, 5), 0, 5572)
    assert_array_equal(grid.coords[grid.rows], table[["XC", "YC", "ZC"]])
    assert_allclose(grid.arrays["Au_OK"][grid.rows], table["Au_OK"], rtol=1e-14)
