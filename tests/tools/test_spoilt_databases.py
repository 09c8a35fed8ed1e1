"""Faults in many rows at once, other units and spellings, and advice that is safe to follow. The data are synthetic."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from databases import UTM, codes, composites, drilled, pattern, read_as, text_of, written
from orecast import Samples, read_result, read_samples, tools, write_result

NICKEL = np.random.default_rng(1).lognormal(0, 0.5, 600).round(2)


def campaign(**grades):
    """30 holes of 20 assays."""
    return drilled(pattern(30), depths=range(21), **(grades or {"Ni": NICKEL}))


def checked(coords, **columns):
    return tools.Check().run(Samples(coords, columns)).notes


@pytest.mark.parametrize(("name", "scale", "holes"), [("Ni", 1e4, 1), ("Ni", 1e4, 12), ("Au", 1e3, 3), ("V", 100, 4)])
def test_holes_that_are_assayed_in_another_unit(name, scale, holes):
    values = NICKEL * np.where(np.arange(600) < 20 * holes, scale, 1)
    (note,) = composites(*campaign(**{name: values})).warnings
    assert f"along {holes} hole" in note and "another unit" in note


def test_a_batch_in_ppm_among_percentages_without_holes():
    coords, batch = np.random.default_rng(2).uniform(0, 500, (600, 2)), np.where(np.arange(600) < 90, 1e4, 1)
    assert "90 values above 100" in text_of(checked(coords, Ni=NICKEL * batch), "extreme-assays")
    assert not codes(checked(coords, Ni=10 * NICKEL**2.5))


def test_ore_holes_among_barren_ones_get_no_warning():
    rich = (np.arange(600) < 100) & (np.arange(600) % 20 < 15) | (np.arange(600) % 50 == 0)
    assert not composites(*campaign(Zn=np.where(rich, 6, 0.01) * NICKEL)).warnings


def test_high_values_that_repeat():
    assert np.isnan(read_as([*NICKEL, 1e20, 1e20], "Ni")[0][-2:]).all()
    # 100 may be the upper limit of the method, so it is kept.
    assert "as codes are" in composites(*campaign(Ni=np.where(np.arange(600) % 40, NICKEL, 100))).warnings[0]


def test_totals_and_recoveries_may_pass_a_hundred():
    recovery = np.tile([98.0, 100, 105], 200)
    result = composites(*campaign(Recovery_pct=recovery, Total_pct=99 + NICKEL))
    assert not result.warnings
    assert_array_equal(result.arrays["Recovery_pct"], recovery)


def test_a_density_of_zero_in_a_hole_is_a_code():
    made = composites(*drilled(pattern(2), SG=[2.7, 0, 2.9, 0, 2.6, 2.6]), length=6)
    assert_allclose(made.arrays["SG"], [2.8, 2.6])


@pytest.mark.parametrize("added", [[-0.37], [-0.05, -0.05]])
def test_to_follow_the_advice_on_one_code_keeps_the_others(added):
    values = [*NICKEL, -99, -99, *added]
    advice = re.search(r"as in '(.*?)'", read_as(values, "Ni")[1][0])[1]
    assert_array_equal(read_as(values, "Ni", advice)[0], [*NICKEL, *[np.nan] * (2 + len(added))])


def test_a_code_among_the_negative_readings_of_an_instrument():
    values = np.r_[(8 * NICKEL**2 - 3).round(1), [-9] * 20]
    assert_array_equal(read_as(values, "Cu")[0], np.where(values == -9, np.nan, values))


@pytest.mark.parametrize("name", ["Oro", "Best_Au", "assay 1", "V1"])
def test_many_uneven_limits_under_any_name(name):
    limits = np.repeat(np.arange(1, 12) / 1000, 9)
    assert_array_equal(read_as([*np.linspace(0.02, 5, 400), *-limits], name)[0][400:], limits / 2)


def test_a_code_that_may_be_an_old_limit_is_pointed_out():
    assert "<5" in text_of(read_as([*NICKEL, 12, *[-5] * 60], "Ag")[1], "limits-left-out")


def test_logarithms_keep_their_negative_values():
    values = np.log10(np.r_[[0.1] * 9, np.arange(1, 60)])
    assert_array_equal(read_as(values, "log_Au")[0], values)


@pytest.mark.parametrize("word", ["b.d.l", "Traces", "trazas", "< D.L", "<NWG"])
def test_more_words_for_low_values(word):
    assert_array_equal(read_as([word, "0.05", "0.4"], "Au")[0], [0.025, 0.05, 0.4])


def test_strays_of_several_kinds_do_not_hide_each_other():
    collars = pattern(60)
    collars[:10, :2], collars[10:20, 1], collars[20:33, :2] = collars[:10, 1::-1], collars[10:20, 1] * 100, 0
    note = text_of(composites(*drilled(collars)).warnings, "stray-samples")
    assert all(words in note for words in ("33 collars", "swapped", "decimal point of y", "zeros"))


def test_elevations_of_zero_and_in_feet():
    collars = pattern(30)
    collars[:13, 2] = 0
    assert "13 collars" in text_of(composites(*drilled(collars)).warnings, "stray-samples")
    coords = UTM + np.random.default_rng(3).uniform((0, 0, 900), (1500, 1500, 960), (200, 3))
    for scale, cause in ((0, "no z"), (1 / 0.3048, "another unit")):
        assert cause in text_of(checked(np.vstack([coords[1:], coords[0] * (1, 1, scale)])), "stray-samples")
    assert not codes(checked(np.c_[coords[:, :2], np.arange(200) % 9 * 10]))


def test_wide_drilling_round_a_patch_of_close_drilling_gets_no_warning():
    random = np.random.default_rng(4)
    turn = np.exp(2j * np.pi * random.random(60)) * random.uniform(200, 1500, 60)
    notes = checked(UTM[:2] + np.r_[random.uniform(-20, 20, (300, 2)), np.c_[turn.real, turn.imag]])
    assert not codes(notes) and "stray-samples" in codes(notes, "caution")


@pytest.mark.parametrize(
    ("top", "bottom", "metres"),
    [("From (cm)", "To (cm)", 0.01), ("FROMFEET", "TOFEET", 0.3048), ("From (')", "To (')", 0.3048),
     ("Top", "Bottom", 1), ("Von", "Bis", 1)],
)  # fmt: skip
def test_the_unit_of_depths_is_in_the_columns_that_are_used(top, bottom, metres):
    assays = {"hole": ["A"], "Length_ft": [1], top: [0], bottom: [200], "Cu": [1]}
    made = composites(Samples([[0, 0, 0]], holes=["A"], length_unit="m"), assays)
    assert_allclose(made.targets.coords[:, 2], -100 * metres)


def test_a_unit_that_is_taken_from_another_table_is_a_warning():
    collars = Samples([[0, 0, 0]], {"Depth_ft": [200]}, holes=["A"], length_unit="m")
    assays = {"hole": ["A"], "from": [0], "to": [60], "Cu": [1]}
    assert codes(composites(collars, assays).notes) == {"length-unit-assumed"}
    assert not composites(collars, assays, depth_unit="m").warnings


def test_coordinates_in_other_units(tmp_path):
    def read(header):
        return read_samples(written(tmp_path, "s.csv", header, "1,2,100", "4,5,100"))

    assert_allclose(read("X_m,Y_m,ELEVATIONFT").coords[:, 2], 30.48)
    assert_allclose(read("X_m,Y_m,Z (cm)").coords[:, 2], 1)
    assert codes(read("X (km),Y (km),Z (m)").notes) == {"length-units-differ"}
    assert not codes(read("X (km),Y (km),Cu").notes)


def test_misspelt_holes_in_the_surveys_are_a_warning():
    collars, assays = drilled(pattern(20), [f"DDH{at}" for at in range(101, 121)])
    names = ["DDH101X", "DDH102X", *collars.holes[2:]]
    surveys = {"hole": names, "depth": [0] * 20, "azimuth": [90] * 20, "dip": [-60] * 20}
    assert codes(tools.DrillHoles().run(collars, intervals=assays, surveys=surveys).notes) == {"drill-orphan-hole"}


def test_spare_columns_of_holes_and_rock_types_do_not_stop_a_run():
    collars, assays = drilled(pattern(3))
    result = composites(collars, assays | {"Hole_Name": assays["hole"], "Lith1": ["a"] * 9, "Rock_Code": [7] * 9})
    assert_array_equal(result.arrays["Cu"], assays["Cu"])
    assert "Rock_Code" not in result.arrays and "rock_column" in text_of(result.notes, "rock-types-unreadable")


def test_a_warning_about_another_variable_does_not_come_back_from_a_vtk_file(tmp_path):
    made = composites(*campaign(Ni=np.r_[184, NICKEL[1:]], Co=NICKEL))
    blocks = tools.BlockModel(cell=(100, 100, 10)).run(made)
    for name in ("Ni", "Co"):
        write_result(tools.Krige(variable=name, model="1 spherical(100)").run(made, blocks), tmp_path / "out.vti")
        assert ("extreme-assays" in codes(read_result(tmp_path / "out.vti").lineage.warnings)) == (name == "Ni")


def test_a_speck_of_rounding_is_no_detection_limit():
    samples = Samples(np.arange(60.0).reshape(30, 2) ** 1.5, {"Cu_pct": np.r_[-4e-19, np.linspace(0.01, 3, 29)]})
    result = tools.Krige(variable="Cu_pct", model="1 spherical(90)").run(samples, Samples([[5, 5]]))
    assert not [note for note in result.notes if note.code.startswith("negative")]
