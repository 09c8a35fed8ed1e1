"""The faults of real databases, each in a small synthetic one: places, codes, extreme assays, units and lost rows."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from databases import UTM, codes, composites, drilled, pattern, read_as, text_of, written
from orecast import Grid, InputError, Samples, read_result, read_samples, read_table, tools, write_result
from orecast.compute.job import Job
from orecast.spatial.assays import checked_values, collect_locations

MODEL = "1 spherical(100)"


# Places


@pytest.mark.parametrize("count", [4, 30])
@pytest.mark.parametrize(
    ("slip", "cause"),
    [
        (lambda at: at * (1000, 1000, 1), "decimal point of x and y"),
        (lambda at: at * (1, 0.1, 1), "decimal point of y"),
        (lambda at: at * (1, 1, 100), "decimal point of z"),
        (lambda at: at * 0, "zeros"),
        (lambda at: at * (1, 1, 0), "a zero seems to stand for no z"),
        (lambda at: at[[1, 0, 2]], "swapped"),
        (lambda at: at * (1, -1, 1), "wrong sign"),
        (lambda at: at / (0.3048, 0.3048, 1), "another unit"),
        (lambda at: at + (0, 90000, 0), "a digit of y"),
        (lambda at: np.array([24.11, 62.3, 300]), "degrees"),
    ],
)
def test_a_far_collar_is_named_with_its_likely_cause(count, slip, cause):
    collars = pattern(count)
    collars[3] = slip(collars[3])
    result = composites(*drilled(collars))
    assert codes(result.notes) == {"stray-samples"}
    assert "hole 'A4'" in result.warnings[0] and cause in result.warnings[0]
    assert "far collar" in result.tables["faults"]["fault"]


def test_nothing_is_merged_or_moved_by_a_far_collar():
    collars = pattern(4)
    collars[3, :2] *= 1000
    made, at = composites(*drilled(collars)), np.vstack([collars[[0, 2]] - [(0, 0, 1), (0, 0, 5)], UTM + (9, 7, -2)])
    found, right = (
        tools.Krige(variable="Cu", model=MODEL, neighbours=9).run(each, Samples(at))
        for each in (made, composites(*drilled(collars[:3])))
    )
    assert_allclose(found.arrays["Cu_estimate"][:2], [1.0, 3.2])
    assert_allclose(found.arrays["Cu_estimate"], right.arrays["Cu_estimate"], rtol=1e-6)
    assert [note.code for note in found.warnings].count("stray-samples") == 1
    with pytest.raises(InputError, match=r"larger blocks.*'A4'"):
        tools.BlockModel(cell=(10, 10, 2)).run(made)


@pytest.mark.parametrize("swapped", [1, 8, 15])
def test_swapped_samples_are_named_by_line(tmp_path, swapped):
    coords = pattern(30)
    coords[30 - swapped :, :2] = coords[30 - swapped :, 1::-1]
    rows = (f"H{row},{x},{y},{z},{row}" for row, (x, y, z) in enumerate(coords))
    job = Job()
    places = collect_locations(read_samples(written(tmp_path, "s.csv", "Hole,X,Y,Z,Cu", *rows)), job)
    assert places.strays.sum() == swapped and "swapped" in job.notes[0] and job.notes[0].level == "warning"
    assert swapped == 15 or f"hole 'H{30 - swapped}', line {32 - swapped}" in job.notes[0]


def test_a_second_prospect_and_holes_on_a_hill_get_no_warning():
    collars = np.vstack([pattern(30), pattern(4) + (2500, 900, 350)])
    notes = composites(*drilled(collars)).notes
    assert not codes(notes) and "stray-samples" in codes(notes, "caution")


def test_a_hole_from_another_level_gets_no_warning():
    collars = pattern(30)
    collars[7, 2] -= 90
    assert not composites(*drilled(collars)).warnings


@pytest.mark.parametrize(
    ("origin", "size", "warned"),
    [((24.1, 62.3), 0.1, True), ((-23.4, -169.8), 0.02, True), ((0.2, 0.1), 1, False), ((10, 50), 30, False),
     ((1000, 2000), 0.5, False)],
)  # fmt: skip
def test_degrees_and_small_local_grids(origin, size, warned):
    random = np.random.default_rng(1)
    samples = Samples(origin + size * random.random((12, 2)), {"Au": random.uniform(1, 2, 12)})
    assert codes(tools.Check().run(samples).notes) == ({"coordinates-in-degrees"} if warned else set())


def test_a_collar_elevation_that_is_a_code_gets_one_note(tmp_path):
    rows = [f"A{at + 1},{x},{y},{-999 if at == 7 else z}" for at, (x, y, z) in enumerate(pattern(40))]
    result = composites(read_samples(written(tmp_path, "c.csv", "Hole,X,Y,Z", *rows)), drilled(pattern(40))[1])
    assert [note.code for note in result.notes if "A8" in note or "-999" in note] == ["drill-no-coordinates"]
    assert "A8" not in result.targets.holes


# Codes and limits

GRADES = [0.2, 0.3, 0.1, 0.25, 0.4, 0.5, 0.22, 0.15, 0.35, 0.6]


@pytest.mark.parametrize("code", [-888, -666, -77, -1, -2, -0.99, -9.9, -9998, -1234, -99, 999, 9999.0])
def test_a_repeated_impossible_value_is_a_code(code):
    values, notes = read_as([*GRADES, code, code, code])
    assert_array_equal(values, GRADES + [np.nan] * 3)
    assert f"3 with the missing-value code {code:g}" in notes[-1]


def test_one_stray_does_not_turn_codes_into_grades():
    fines = [30, -99, -99, 34, -99, 28, -99, 32, -12.5, 36, -99, -99]
    result = composites(*drilled(pattern(3), depths=(0, 2, 4, 6, 8), Fines=fines), length=4)
    assert_array_equal(result.arrays["Fines"][:4], [30, 34, 28, 32])
    assert "-12.5" in text_of(result.notes, "negative-values")


def test_an_estimate_beside_an_unusual_code():
    made = composites(*drilled(pattern(3), S=[0.3, -888, 0.31, -888, -888, 0.29, 0.3, 0.32, 0.28]))
    result = tools.Krige(variable="S", model=MODEL).run(made, Samples([UTM + (15, 15, -2)]))
    assert result.arrays["S_estimate"][0] == pytest.approx(0.3, abs=0.02)


@pytest.mark.parametrize("missing", ["auto", "-99"])
def test_negative_detection_limits_are_half_the_limit(missing):
    true = np.round(np.random.default_rng(3).lognormal(2.6, 0.8, 600))
    limit = np.repeat([5.0, 10.0], 300)
    values, notes = read_as([*np.where(true < limit, -limit, true), -99], "Ag", missing, [*limit, 5])
    assert_array_equal(values[:-1], np.where(true < limit, limit / 2, true))
    assert np.isnan(values[-1]) and not codes(notes) and "negative-limits" in codes(notes, "caution")


def test_minus_one_among_lower_grades_is_a_code_beside_a_limit():
    values, _ = read_as([*GRADES, 2.5, 7.0, -0.01, -0.01, -1, -1], "Au")
    assert_array_equal(values[-4:], [0.005, 0.005, np.nan, np.nan])


@pytest.mark.parametrize(("name", "low", "high"), [("Fe", 30, 65), ("SG", 2.5, 3)])
def test_minus_one_far_below_all_values_is_a_code(name, low, high):
    assert np.isnan(read_as([*np.linspace(low, high, 20), -1, -1], name)[0][-2:]).all()


@pytest.mark.parametrize("name", ["Au", "Oro"])
def test_the_limits_of_many_laboratories(name):
    limits = np.repeat([0.001, 0.002, 0.005, 0.01, 0.02, 0.03, 0.05, 0.1, 0.2, 0.5], 3)
    assert_array_equal(read_as([*np.linspace(0.01, 3, 50), *-limits], name)[0][50:], limits / 2)


def test_negative_grades_never_pass_without_a_note():
    for missing in ("auto", "none", "-99"):
        assert "negative-values" in codes(read_as([*GRADES, -37.2, -99], "Cu", missing)[1])
    assert "limits-left-out" in codes(read_as([*GRADES, -0.1, -0.1], "Cu", "-0.1")[1], "caution")


@pytest.mark.parametrize(
    "values",
    [
        np.random.default_rng(1).normal(0, 1, 300),
        np.random.default_rng(1).normal(0, 30, 3000).round(),
        np.random.default_rng(1).normal(3, 2, 300).round(),
        np.random.default_rng(1).normal(0, 1, 300).clip(-2, 2),
        -np.random.default_rng(1).lognormal(3, 1, 300).round(1),
        np.r_[np.full(60, -0.5244), np.linspace(0.26, 2.5, 40)],
        np.tile([-1.0, 1.0], 20),
        np.tile([-1.0, 0.0, 1.0], 20),
    ],
)
def test_variables_that_are_rightly_negative_stay_as_they_are(values):
    found, notes = read_as(values, "anomaly")
    assert_array_equal(found, values)
    assert not codes(notes)


@pytest.mark.parametrize("word", ["BDL", "ND", "n.d.", "TR", "Trace", "<DL", "< LOD"])
def test_words_for_low_values_in_files_and_arrays(tmp_path, word):
    cells = [word, "0.05", word, "0.4"]
    path = written(tmp_path, "s.csv", "X,Y,Au,Rock", *(f"{at},1,{cell},TR" for at, cell in enumerate(cells)))
    samples = read_samples(path)
    for values, notes in ((samples["Au"], samples.notes), read_as(cells, "Au")):
        assert_array_equal(values, [0.025, 0.05, 0.025, 0.4])
        assert "words-for-low" in codes(notes, "caution")
    assert set(samples["Rock"]) == {"TR"}
    assert "limits-left-out" in codes(read_samples(path, blanks=word).notes, "caution")


# Extreme assays


def extremes(values, name):
    job = Job()
    checked_values(Samples(np.zeros((len(values), 2)), {name: values}), name, "auto", job)
    return [note for note in job.notes if note.level == "warning"]


@pytest.mark.parametrize(
    ("name", "median", "spread", "added"),
    [("NI", 1.2, 0.4, [184]), ("grade", 1.2, 0.4, [184]), ("Fe", 45, 0.1, [164]), ("Zn_pct", 8, 0.7, [101]),
     ("Au", 0.2, 1.2, [900, 700, 650]), ("Au", 0.2, 1.2, [9999])],
)  # fmt: skip
def test_extreme_assays_get_a_warning_with_their_share_of_the_metal(name, median, spread, added):
    values = np.r_[(median * np.random.default_rng(2).lognormal(0, spread, 3000)).clip(max=70), added]
    (note,) = extremes(values, name)
    assert f"{100 * sum(added) / values.sum():.3g}% of the metal: {added[0]} in data row 3001" in note


@pytest.mark.parametrize("size", [15, 50, 300, 5000])
def test_lognormal_grades_and_veins_seldom_get_a_warning(size):
    random = np.random.default_rng(size)
    assert sum(bool(extremes(random.lognormal(0, 1.0, size), "Au")) for _ in range(60)) <= 1
    assert not extremes(np.r_[random.lognormal(-3, 0.5, 3000), random.lognormal(2.5, 0.5, 100)], "Au")


def test_an_extreme_assay_reaches_the_tonnes_of_its_own_variable_through_files(tmp_path):
    random = np.random.default_rng(4)
    collars, assays = drilled(pattern(20), Ni=random.uniform(0.5, 2, 60).round(2), Co=random.uniform(0.1, 0.2, 60))
    assays["Ni"][31] = 184
    rows = (",".join(map(str, row)) for row in zip(*assays.values(), strict=True))
    assays = read_table(written(tmp_path, "assay.csv", ",".join(assays), *rows))
    assert not composites(collars, assays, caps="Ni=3").warnings
    write_result(composites(collars, assays), tmp_path / "composites.csv")
    for name in ("Ni", "Co"):
        tool = tools.SGSSimulate(variable=name, model=MODEL, realizations=2)
        blocks = tool.run(read_samples(tmp_path / "composites.csv"), Grid(UTM - (0, 0, 6), (50, 50, 3), (3, 3, 2)))
        write_result(blocks, tmp_path / "blocks.csv", True)
        result = tools.GradeTonnage(density=1.6).run(read_result(tmp_path / "blocks.csv"))
        found = [note for note in result.warnings if note.code == "extreme-assays"]
        assert ["184 in hole 'A11', line 33" in note for note in found] == [True] * (name == "Ni")
        assert name == "Ni" or "extreme-assays" in {note.code for note in result.earlier_cautions}
    for path, read in (("blocks.csv", read_result), ("composites.csv", read_samples)):
        (tmp_path / f"{path}.json").unlink()
        assert codes(read(tmp_path / path).lineage.warnings) == {"record-missing"}


# Units


@pytest.mark.parametrize(
    ("collar", "assay", "parameters"),
    [
        ("Easting (m),Northing (m),Elevation (m)", "From (ft),To (ft),Au", {}),
        ("X,Y,Z\n,m,m,m", "From,To,Au\n,ft,ft,g/t", {}),
        ("X,Y,Z", "FROMFT,TO,Au", {"length_unit": "m"}),
        ("X_m,Y_m,Z_m", "From,To,Au", {"depth_unit": "ft"}),
    ],
)
def test_depths_in_feet_beside_collars_in_metres(tmp_path, collar, assay, parameters):
    collars = read_samples(written(tmp_path, "c.csv", f"Hole,{collar}", "A,451000,7012000,400"))
    assays = read_table(written(tmp_path, "a.csv", f"Hole,{assay}", "A,0,300,1", "A,300,600,2"))
    result = composites(collars, assays, **parameters)
    assert_allclose(result.targets.coords[:, 2], [400 - 150 * 0.3048, 400 - 450 * 0.3048])
    assert "lengths-converted" in codes(result.notes, "caution") and not result.warnings
    write_result(result, tmp_path / "out.csv")
    again = read_samples(tmp_path / "out.csv")
    assert_allclose(again.coords, result.targets.coords)
    assert (again.lineage.units.length, again.lineage.units.length_of("from")) == ("m", "")


def test_survey_depths_that_state_no_unit_have_that_of_the_intervals():
    collars = Samples([[0, 0, 0]], holes=["A"], length_unit="m")
    surveys = {"hole": ["A", "A"], "depth": [0, 100], "azimuth": [90, 90], "dip": [-90, -75]}
    assays = {"hole": ["A"], "from": [0], "to": [200], "Cu": [1]}
    plain = tools.DrillHoles().run(collars, surveys=surveys, intervals=assays)
    assays["to (ft)"] = assays.pop("to")
    feet = tools.DrillHoles().run(collars, surveys=surveys, intervals=assays)
    assert_allclose(feet.targets.coords, plain.targets.coords * 0.3048, atol=1e-6)


@pytest.mark.parametrize("unit", ["auto", "ft"])
def test_holes_that_look_like_feet_make_a_metric_density_a_warning(unit):
    grades = np.random.default_rng(1).uniform(1, 2, 120)
    made = composites(*drilled(pattern(4), depths=range(0, 310, 10), Cu=grades), length_unit=unit)
    blocks = tools.SGSSimulate(variable="Cu", model=MODEL, realizations=2).run(made, Grid(UTM, 10, (2, 2, 2)))
    assert ("length-unit-unstated" in codes(tools.GradeTonnage(density=2.9).run(blocks).notes)) == (unit == "auto")


# Rows that are lost, and holes' names


@pytest.mark.parametrize(("spelt", "joined"), [("KD01", True), ("kd-1", True), ("KD 001", True), ("KD010", False)])
def test_names_that_differ_in_zeros_or_dashes(spelt, joined):
    collars, assays = drilled(pattern(3), ["KD001", "KD002", "RC7"])
    assays["hole"][:3] = spelt
    result = composites(collars, assays)
    assert len(result.targets) == (9 if joined else 6)
    assert joined or "'KD010' may be 'KD001'" in text_of(result.notes, "drill-orphan-hole")


def test_a_name_is_not_joined_where_that_is_ambiguous():
    collars, assays = drilled(pattern(3), ["KD001", "KD1", "RC07"])
    assays["hole"][:3], assays["hole"][-1] = "KD01", "RC7"
    assert composites(collars, assays).targets.holes.tolist() == ["KD1"] * 3 + ["RC07"] * 2


@pytest.mark.parametrize(
    ("orphans", "grade", "warned"), [(1, 1, None), (2, 1, "assays-left-out"), (1, 3, "metal-left-out")]
)
def test_losing_a_few_percent_of_the_length_or_the_metal_is_a_warning(orphans, grade, warned):
    collars, assays = drilled(pattern(50), Cu=np.r_[[grade] * 3, np.linspace(0.9, 1.1, 147)])
    assays["hole"][: 3 * orphans] = "B1"
    assert codes(composites(collars, assays).notes) == {warned} - {None}


@pytest.mark.parametrize("spoilt", ["1-Mar", "Mar-01", "2024-03-01", "01/03/2024", "1.20E+05"])
def test_a_name_that_a_spreadsheet_spoilt(spoilt):
    collars, assays = drilled(pattern(50), ["MAR-01", *(f"MAR-{at:02}" for at in range(2, 51))])
    assert not composites(collars, assays).warnings
    assays["hole"][:3] = spoilt
    assert spoilt in text_of(composites(collars, assays).warnings, "hole-names-spoilt")


def test_a_dip_just_past_the_vertical():
    collars, assays = drilled([[1000, 5000, 300], [1040, 5000, 302]], depths=(0, 10), Cu=[0.4, 2.5])
    surveys = {"hole": ["A1", "A2"], "depth": [0, 0], "azimuth": [360.0001, 0], "dip": [60, 90.000003]}
    assert_allclose(
        tools.DrillHoles().run(collars, intervals=assays, surveys=surveys).targets.coords[1], [1040, 5000, 297]
    )


def test_zeros_can_be_limited_to_rows_with_no_assay_at_all():
    blank = np.nan
    tables = drilled(pattern(2), Cu=[3, 6, blank, blank, blank, blank], Ni=[0.4, blank, blank, blank, blank, blank])
    every, some = (composites(*tables, length=6, unassayed=rule) for rule in ("zero", "zero-if-unsampled"))
    assert_allclose([every.arrays["Ni"], some.arrays["Ni"], some.arrays["Cu"]], [[0.4 / 3, 0], [0.2, 0], [3, 0]])
    assert codes(every.notes) == {"holes-taken-as-barren", "assayed-rows-taken-as-zero"}
    assert codes(some.notes) == {"holes-taken-as-barren"}
    alone = composites(*tables, length=6, unassayed="zero-if-unsampled", variables="Ni")
    assert_allclose(alone.arrays["Ni"], [0.2, 0])


def test_a_rock_log_that_widens_the_block_model():
    collars, assays = drilled(pattern(4))
    log = {"hole": collars.holes, "from": [0] * 4, "to": [30] * 4, "rock": ["fresh"] * 4}
    logged, plain = (tools.DrillHoles().run(collars, intervals=assays, rock_types=each) for each in (log, None))
    blocks = {"origin": UTM - (20, 20, 40), "cell": (10, 10, 5), "shape": (20, 10, 10), "max_distance": (15, 5)}
    wide, right = (tools.BlockModel(**blocks).run(each) for each in (logged, plain))
    added = wide.targets.mask.sum() - right.targets.mask.sum()
    assert text_of(wide.notes, "targets-near-unassayed").startswith(f"{added} of")
    assert_array_equal(tools.BlockModel(**blocks, assayed="Cu").run(logged).targets.mask, right.targets.mask)


@pytest.mark.slow
@pytest.mark.parametrize("suffix", ["csv", "vti", "gslib"])
def test_odd_names_are_read_back_from_models_and_outputs(tmp_path, suffix):
    random, grid = np.random.default_rng(1), Grid((0, 0), 25, (4, 4))
    coords, name = random.uniform(0, 100, (60, 2)), "Cu\n(total)"
    rocks = np.array(["ox|tr", "fresh", "a: b"], object)[np.digitize(coords[:, 0], (35, 70))]
    samples = Samples(coords, {name: random.uniform(1, 2, 60), "rock": rocks})
    for kind, given in (
        (tools.PGSDomains, {"variable": "rock"}),
        (tools.SGSSimulate, {"variable": name, "domain": "rock"}),
    ):
        first = kind(**given, realizations=2).run(samples, grid)
        write_result(first, tmp_path / f"out.{suffix}", True)
        saved = read_result(tmp_path / f"out.{suffix}")
        assert_allclose(saved.realizations[given["variable"]], first.realizations[given["variable"]], rtol=1e-6)
        assert saved.categories == first.categories
        assert kind(**given, realizations=2, model=saved.model).run(samples, grid).model == first.model


def test_a_warning_follows_an_assay_into_a_calculated_grade_and_ends_at_a_cap(tmp_path):
    random = np.random.default_rng(4)
    collars, assays = drilled(pattern(20), Ni=random.uniform(0.5, 2, 60), Co=random.uniform(0.1, 0.2, 60))
    assays["Ni"][31] = 184
    made = composites(collars, assays, length_unit="m")
    for step, name, warned in (
        (tools.Calculate(formulas="Eq = Co + Ni / 1000"), "Eq", True),
        (tools.TopCut(variable="Ni", caps="3"), "Ni_capped", False),
    ):
        write_result(step.run(made), tmp_path / "next.csv")
        result = tools.Krige(variable=name, model=MODEL).run(read_samples(tmp_path / "next.csv"), Samples([UTM]))
        assert ("extreme-assays" in codes(result.notes), result.units.length) == (warned, "m")
