from contextlib import suppress

import numpy as np
import pytest

from orecast import InputError, Samples, read_samples, read_table, write_result
from orecast.report import write_report
from orecast.tools import DrillHoles

NAN = np.nan


def table(heads, *rows):
    return dict(zip(heads.split(), map(list, zip(*rows, strict=True)), strict=True))


def collars(*names):
    return Samples([[10.0 * place, 0, 100] for place in range(len(names))], holes=list(names))


def assays(*rows):
    return table("hole from to Cu", *rows)


def surveys(*rows):
    return table("hole depth azimuth dip", *rows)


def one_hole(rows, log=(), **settings):
    """The from, to and Cu of each composite."""
    log = table("hole from to rock", *(("A", *row) for row in log)) if log else None
    result = DrillHoles(**settings).run(collars("A"), intervals=assays(*(("A", *row) for row in rows)), rock_types=log)
    return np.column_stack([result.targets[name] for name in ("from", "to", "Cu")]), result


def close(rows):
    return pytest.approx(np.array(rows, float), nan_ok=True)


def faults(result):
    return set(zip(*(result.tables["faults"][name].tolist() for name in ("fault", "hole", "row")), strict=True))


def noted(result, *words):
    return any(all(word in note for word in words) for note in result.notes)


@pytest.mark.parametrize(("dip", "dips"), [(-60, "auto"), (60, "auto"), (60, "positive-down"), (30, "from-vertical")])
def test_one_survey_gives_a_straight_hole_and_blank_angles_are_named(dip, dips):
    result = DrillHoles(length=20, dips=dips).run(
        collars("A", "B"),
        surveys=surveys(("A", 0, 90, dip), ("B", 0, None, None)),
        intervals=assays(("A", 0, 20, 1), ("B", 0, 20, 2)),
    )
    assert result.targets.coords == pytest.approx(np.array([[5, 0, 91.340]]), abs=5e-4)
    assert result.segments == close([[[0, 0, 100], [10, 0, 100 - 10 * 3**0.5]]])
    assert noted(result, "'B'", "left out")


def test_holes_without_surveys_follow_their_collars_or_are_vertical():
    rows = assays(("A", 0, 2, 1), ("B", 0, 2, 1))
    plain = DrillHoles().run(collars("A", "B"), intervals=rows)
    assert plain.targets.coords == close([[0, 0, 99], [10, 0, 99]])
    assert noted(plain, "vertical")
    angled = Samples(collars("A", "B").coords, {"Azimuth": [180, NAN], "Dip": [-30, NAN]}, ["A", "B"])
    result = DrillHoles().run(angled, intervals=rows)
    assert result.targets.coords == close([[0, -(3**0.5) / 2, 99.5], [10, 0, 99]])
    assert faults(result) == {("no survey", "B", 2)}


def fan(angles, head="dip", **settings):
    names = [f"H{number}" for number in range(len(angles))]
    stations = table(
        f"hole depth azimuth {head}", *((name, 0, 0, dip) for name, dip in zip(names, angles, strict=True))
    )
    rows = assays(*((name, 0, 2, 1) for name in names))
    return DrillHoles(**settings).run(collars(*names), surveys=stations, intervals=rows)


def test_upward_holes():
    result = fan([-30] * 9 + [30])
    assert result.targets.coords[:, 2] == close([99.5] * 9 + [100.5])
    assert faults(result) == {("upward hole", "H9", 10)}
    assert fan([30, 90, -30], dips="negative-down").targets.coords[:, 2] == close([100.5, 101, 99.5])


@pytest.mark.parametrize(
    ("dips", "head"), [([-60, -50, 40], "dip"), ([0, 0], "dip"), ([-3, -5], "dip"), ([20, 30], "Inclination")]
)
def test_dips_that_could_mean_two_things_are_refused(dips, head):
    with pytest.raises(InputError, match="parameter dips"):
        fan(dips, head)


def test_composites_are_weighted_by_length_and_stop_at_contacts():
    rows = [(0, 1, 1), (1, 4, 3), (4, 8, 5)]
    assert one_hole(rows, length=4)[0] == close([[0, 4, 2.5], [4, 8, 5]])
    found, result = one_hole(rows, [(0, 2, "Oxide"), (2, 5, "fresh"), (5, 12, "Fresh ")], length=4)
    assert found == close([[0, 2, 2], [2, 6, 4], [6, 10, 5], [10, 12, NAN]])
    assert [name.lower() for name in result.targets["rock"]] == ["oxide", "fresh", "fresh", "fresh"]
    assert result.targets["Cu_length"] == close([2, 4, 2, 0])
    assert one_hole(rows, length=0)[0] == close(rows)


def test_coded_rock_types_and_sample_numbers_are_not_averaged():
    rows = table("BHID From_m To_m Sample_ID LITH Y Note", ("A", 0, 1, 501, 10, 4, "x"), ("A", 1, 2, 502, 30, 6, "y"))
    result = DrillHoles(length=2).run(collars("A"), intervals=rows)
    assert list(result.targets["LITH"]) == ["10", "30"]
    assert noted(result, "'Sample_ID', 'Note'")
    crossed = DrillHoles(length=2, rock_column="none").run(collars("A"), intervals=rows).targets
    assert list(crossed.arrays) == ["hole", "from", "to", "length", "Y", "Y_length"]
    assert crossed["Y"] == close([5])


@pytest.mark.parametrize(
    ("remnants", "ends"), [("merge", [4, 9]), ("spread", [4.5, 9]), ("keep", [4, 8, 9]), ("drop", [4, 8])]
)
def test_remnants(remnants, ends):
    found, result = one_hole([(0, 9, 1)], length=4, remnants=remnants)
    assert found[:, 1] == close(ends)
    assert result.tables["metal"]["metal_left_out_percent"] == close([100 * (9 - ends[-1]) / 9])


def test_an_unassayed_length_is_a_zero_only_if_asked():
    rows = [
        (4, 7, 2),
        (7, 8, -99),
        (8, 9, 8),
        (9, 11, "NA"),
        (11, 12, "<0.2"),
        (12, 30, None),
        (30, 31, 9),
        (31, 32, ""),
    ]
    found, result = one_hole(rows, length=4)
    assert found == close([[4, 8, 2], [8, 12, 4.05]])
    assert result.tables["metal"]["metal_left_out_percent"] == close([100 * 9 / 23.1])
    assert noted(result, "-99") and noted(result, "detection limit") and noted(result, "39% of Cu")
    assert one_hole(rows, length=4, minimum_share=0.75)[0] == close([[4, 8, 2]])
    assert one_hole(rows, length=4, minimum_share=0)[0][-1] == close([30, 31, 9])
    assert one_hole(rows, length=4, unassayed="zero")[0][:, 2] == close([0, 1.5, 2.025, 0, 0, 0, 0, 2.25])


def test_zeros_fill_the_gaps_between_intervals_that_are_kept_as_they_are():
    rows = [(1, 2, 5), (4, 5, 3)]
    assert one_hole(rows, length=0, unassayed="zero")[0] == close([[0, 1, 0], [1, 2, 5], [2, 4, 0], [4, 5, 3]])
    assert noted(one_hole(rows)[1], "40% for Cu")


def test_doubtful_columns_and_depths_are_noted():
    rows = table("hole from to zone lith", *(("A", top, top + 1, top // 20, "") for top in range(60)))
    result = DrillHoles().run(Samples([[0, 0, 0]], {"Max_Depth": [59]}, ["A"]), intervals=rows)
    assert noted(result, "zone", "codes") and noted(result, "Rock types are not used")
    assert faults(result) == {("past the end", "A", 60)}


def test_a_thin_bed_keeps_its_grade():
    found, _ = one_hole([(0, 4, 1), (4, 4.5, 20), (4.5, 8.5, 1)], [(0, 9, "waste"), (4, 4.5, "vein")], length=4)
    assert found == close([[0, 4, 1], [4, 4.5, 20], [4.5, 9, 1]])


def test_a_cap_acts_on_the_assays_and_its_metal_is_counted():
    found, result = one_hole([(0, 1, 10), (1, 4, 2)], length=4, caps="cu = 6")
    assert found == close([[0, 4, 3]])
    metal = result.tables["metal"]
    assert (metal["assays_capped"], metal["metal_capped_percent"], metal["metal_left_out_percent"]) == (1, 25, 0)
    assert noted(result, "25% of the metal")


def test_overlapping_assays_count_each_depth_once():
    rows = table("hole from to Cu Au", ("A", 0, 3, 2, NAN), ("A", 2, 4, 6, NAN), ("A", 0, 4, NAN, 7))
    made = DrillHoles(length=4).run(collars("A"), intervals=rows).targets
    assert (made["Cu"], made["Au"], made["Cu_length"]) == ((2 * 2 + 4 + 6) / 4, 7, 4)


def test_every_fault_is_listed_by_hole_and_row():
    places = [[0, 0, 0], [0, 0, 0], [5, 0, 0], [50, 0, 0], [0, 0, 0], [NAN, 0, 0], [9, 9, 0], [7, 7, 0], [3, 3, 0]]
    result = DrillHoles(length=1).run(
        Samples(places, holes=["A", "A", "B", "B", "C", "D", "", "E", "F"]),
        surveys=surveys(
            *[("A", 0, None, -90), ("A", 0, 0, -80), ("A", 9, 0, -120), ("A", 20, 0, -60), ("A", 30, -999, -60)],
            *[("E", 0, 0, -70), ("E", 9, 0, 70), ("F", 0, 0, -90), ("Z", 0, 0, -90)],
        ),
        intervals=assays(
            *[("A", 0, 2, 1), ("A", 3, 5, 1), ("A", 4, 6, 1), ("A", 8, 7, 1), ("A", 9, 9, 1), ("A", -99, 9, 1)],
            *[("B", 0, 1, 1), ("C", 0, 1, 1), ("D", 0, 1, 1), ("E", 0, 1, 1), (None, 0, 1, 1)],
        ),
    )
    assert faults(result) == {
        *[("repeated collar", "A", 2), ("conflicting collars", "B", 3), ("conflicting collars", "B", 4)],
        *[("shared collar", "A", 1), ("shared collar", "C", 5), ("no coordinates", "D", 6), ("no hole name", "", 7)],
        *[("repeated survey", "A", 2), ("bad survey", "A", 3), ("sharp bend", "A", 4), ("bad survey", "A", 5)],
        *[("doubling back", "E", 7), ("orphan hole", "Z", 9), ("no survey", "C", 5), ("no composites", "F", 9)],
        *[("gap", "A", 2), ("overlap", "A", 3), ("reversed interval", "A", 4), ("bad depths", "A", 5)],
        *[("bad depths", "A", 6), ("no coordinates", "D", 9), ("no hole name", "", 11)],
    }
    assert set(result.targets.holes) == {"A", "C"}
    assert noted(result, "Intervals: 2 rows in 1 hole ('A')", "no length")


def test_names_join_whatever_their_case_spaces_or_type():
    named = collars("DH 1", "12", "007", "ab", "AB")
    result = DrillHoles().run(named, intervals=assays(*((name, 0, 1, 1) for name in ("dh1 ", "12.0", "7", "AB", "Ab"))))
    assert list(result.targets.holes) == ["DH 1", "12", "007", "AB"]
    assert {("respelt hole", "dh1", 1), ("orphan hole", "Ab", 5)} < faults(result)
    assert list(DrillHoles().run(named, intervals=assays((12, 0, 1, 1))).targets.holes) == ["12"]
    assert list(DrillHoles().run(collars(12), intervals=assays(("12", 0, 1, 1))).targets.holes) == ["12"]


def test_columns_can_be_named():
    settings = {f"{role}_column": name for role, name in zip(("hole", "from", "to", "rock"), "HabR", strict=True)}
    result = DrillHoles(variables=["v"], depth_column="p", azimuth_column="q", dip_column="s", **settings).run(
        Samples([[0, 0, 0]], {"H": ["A"]}),
        surveys=table("H p q s", ("A", 0, 90, -30)),
        intervals=table("H A B V W R", ("A", 0, 2, 3, 4, 7)),
    )
    assert result.targets.coords == close([[3**0.5 / 2, 0, -0.5]])
    assert result.targets["V"] == 3 and "W" not in result.targets and result.targets["R"] == "7"


@pytest.mark.parametrize(
    ("settings", "rows", "message"),
    [
        ({}, assays(("Q", 0, 1, 1)), "has a collar"),
        ({}, assays(("A", 0, 1, 1), ("A", 1, 2, "lost")), "'lost' in data row 2"),
        ({}, assays(("A", "top", 1, 1)), "Intervals: The column 'from'"),
        ({}, assays(("A", 1, 0, 1)), "sound depths"),
        ({}, assays(("A", 0, 1, None)), "nothing to composite"),
        ({}, table("hole start1 to Cu", ("A", 0, 1, 1)), "from_column"),
        ({}, {"hole": ["A"], "from": [0, 1]}, "unequal"),
        ({}, "assays.csv", "read_table"),
        ({"variables": "Zn"}, None, "no column 'Zn'"),
        ({"caps": "Cu=2,5"}, None, "Cannot read the cap"),
        ({"caps": "Zn=2"}, None, "no variable 'Zn'"),
        ({"dip_column": "tilt"}, None, "no.* column 'tilt'|No table has"),
    ],
)
def test_refusals(settings, rows, message):
    with pytest.raises(InputError, match=message):
        DrillHoles(**settings).run(collars("A"), intervals=rows or assays(("A", 0, 1, 1)))


@pytest.mark.parametrize("seed", range(12))
def test_metal_is_conserved_and_agrees_with_a_count_of_centimetres(seed):
    random = np.random.default_rng(seed)
    rows, log, grade, rock = [], [], {}, {}
    for hole in "ABC":
        grade[hole], rock[hole] = np.full(3000, NAN), np.full(3000, "", object)
        for kept, truth, cuts, values in (
            (rows, grade, 40, random.lognormal(size=40) * random.choice([1, 1, 1, NAN], 40)),
            (log, rock, 8, random.choice(["x", "y", "z", ""], 8)),
        ):
            edges = np.sort(random.choice(3000, cuts + 1, replace=False))
            for top, bottom, value in zip(edges, edges[1:], values.tolist(), strict=False):
                if random.random() < 0.9:
                    kept.append((hole, top / 100, bottom / 100, value))
                    truth[hole][top:bottom] = value
    random.shuffle(rows)
    tool = DrillHoles(length=(0, 0.7, 2, 50)[seed % 4], minimum_share=0, remnants=("merge", "keep")[seed // 6])
    made = tool.run(collars(*"ABC"), intervals=assays(*rows), rock_types=table("hole from to kind", *log)).targets
    metal = np.nansum([(bottom - top) * value for _, top, bottom, value in rows])
    assert np.nansum(made["Cu"] * made["Cu_length"]) == pytest.approx(metal, rel=1e-12)
    for hole, top, bottom, value, kind in zip(
        *(made[name] for name in ("hole", "from", "to", "Cu", "kind")), strict=True
    ):
        inside = slice(round(100 * top), round(100 * bottom))
        assert set(rock[hole][inside]) == {kind}
        known = grade[hole][inside][np.isfinite(grade[hole][inside])]
        assert value == close(known.mean() if len(known) else NAN)


def test_saved_composites_read_back_and_faults_have_their_lines(tmp_path):
    (tmp_path / "assays.csv").write_text("Hole;From;To;Cu;Lith\n\n007;0;1;1,5;Não\n007;2;3;2;<b>\n", encoding="utf-8")
    result = DrillHoles(caps="Cu=1.8").run(collars("007"), intervals=read_table(tmp_path / "assays.csv"))
    assert result.tables["faults"]["line"] == close([4])
    write_result(result, tmp_path / "composites.csv")
    back = read_samples(tmp_path / "composites.csv")
    assert back.coords == close(result.targets.coords)
    assert list(back.holes) == ["007", "007"]
    assert set(back.arrays) == {"X", "Y", "Z", *result.targets.arrays}
    assert back["Cu"] == close([1.5, 1.8]) and list(back["Lith"]) == ["Não", "<b>"]
    write_report(result, tmp_path / "report.html")
    assert "the gap has no value" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_tables_of_rubbish_give_sound_composites_or_a_refusal():
    random, made = np.random.default_rng(0), 0

    def cells(*usual):
        odd = (NAN, -99, 1e31, np.inf, 0, 1e-7, 90000, -1)
        return [random.choice(odd if random.random() < 0.12 else usual) for _ in range(5)]

    for _ in range(200):
        holes = [list(random.choice(["A", "A", "a", "B", "C", ""], 5)) for _ in range(3)]
        depths = [{"from": cells(0, 1, 2, 2.0001), "to": cells(2, 3, 7.5)} for _ in range(2)]
        tool = DrillHoles(
            length=(None, 0, 50.0)[random.integers(3)],
            unassayed=random.choice(["blank", "zero"]),
            remnants=random.choice(["merge", "spread", "keep", "drop"]),
        )
        inputs = {
            "intervals": {"hole": holes[0], **depths[0], "Cu": cells(1, 2)},
            "surveys": {"hole": holes[1], "at": cells(0, 5), "azimuth": cells(0, 180), "dip": cells(-50, -90)},
            "rock_types": {"hole": holes[2], **depths[1], "rock": cells(1, 2)} if random.random() < 0.5 else None,
        }
        with suppress(InputError):
            result = tool.run(collars("A", "B"), **inputs)
            chords = np.linalg.norm(result.segments[:, 1] - result.segments[:, 0], axis=1)
            assert (chords <= result.targets["length"] + 1e-6).all() and (chords > 0.6 * result.targets["length"]).all()
            assert not (result.tables["metal"]["metal_left_out_percent"] > 100.001).any()
            assert len(tool.sections(result)) >= 3
            made += 1
    assert made > 100
