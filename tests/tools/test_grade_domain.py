from itertools import groupby

import numpy as np
import pytest

from orecast import Grid, InputError, Samples, datasets, tools


def hole(grades, tops=None, name="Au"):
    tops = np.arange(len(grades)) if tops is None else np.array(tops)
    return Samples(
        np.outer(tops + 0.5, (0.6, 0, -0.8)), {name: grades, "from": tops, "to": tops + 1}, ["A"] * len(tops)
    )


def marks(samples, least, waste):
    result = tools.GradeDomain(variable="Au", cutoff=1, min_thickness=least, max_waste=waste).run(samples)
    return "".join(name[0] for name in result.targets["Au_domain"])


@pytest.mark.parametrize(
    ("grades", "least", "waste", "expected"),
    [
        ([0, 2, 1, 2, 0], 0, 0, "wmwmw"),
        ([0, 3, 0, 0, 3, 0], 0, 2, "wmmmmw"),
        ([0, 3, 0, 0, 3, 0], 0, 1, "wmwwmw"),
        ([0, 1.2, 0, 0, 1.2, 0], 0, 2, "wmwwmw"),  # the waste would take it under the cut-off
        ([0, 0.2, 5, 0.6, 0, 0, 1.5, 0], 2, 0, "wwmmwwww"),  # diluted on the richer side, or dropped
        ([0, 3, np.nan, 3, -999], 0, 1, "wmmmw"),
    ],
)
def test_intercepts_worked_out_on_paper(grades, least, waste, expected):
    assert marks(hole(grades), least, waste) == expected


def test_a_gap_is_waste_of_no_grade():
    samples = hole([4, 4, 0], (0, 3, 4), "<b>=1+1")
    tool = {"variable": "<b>=1+1", "cutoff": 1, "min_thickness": 0}
    joined, apart = (tools.GradeDomain(**tool, max_waste=each).run(samples).tables["intercepts"] for each in (2, 1))
    assert (joined["length"], joined["grade"], joined["waste_length"]) == (4, 2, 2)
    assert apart["length"].tolist() == [1, 1]


def test_no_choice_of_intercepts_holds_more_ore():
    def allowed(part):
        inner = np.trim_zeros(part > 1)
        return len(part) >= 3 and part.mean() > 1 and all(ore or len(list(run)) <= 1 for ore, run in groupby(inner))

    def most(grades):
        cuts = (end for end in range(1, len(grades) + 1) if allowed(grades[:end]))
        return (
            max([most(grades[1:]), *((grades[:end] > 1).sum() + most(grades[end:]) for end in cuts)])
            if len(grades)
            else 0
        )

    for grades in np.random.default_rng(0).lognormal(-0.2, 1, (20, 10)):
        grades[0] = 4
        result = tools.GradeDomain(variable="Au", cutoff=1, min_thickness=3, max_waste=1).run(hole(grades))
        table = result.tables["intercepts"]
        assert all(allowed(grades[int(top) : int(end)]) for top, end in zip(table["from"], table["to"], strict=True))
        assert result.arrays["Au_mineralised"] @ (grades > 1) == most(grades)


@pytest.mark.parametrize(
    ("grades", "words"), [([0.1, 0.2, 0.1], "lower the cutoff"), ([np.nan] * 3, "no valid value"), ([5], "No hole has")]
)
def test_bad_input_gets_one_sentence(grades, words):
    with pytest.raises(InputError, match=words):
        marks(hole(grades), 1, 1)


def test_an_unassayed_hole_has_no_domain():
    samples = Samples([[0, 0, 0], [0, 0, -1], [9, 0, 0], [9, 0, -1]], {"Au": [3, 0, None, None]})
    result = tools.GradeDomain(variable="Au", min_thickness=0).run(samples)
    assert result.targets["Au_domain"].tolist() == ["mineralised", "waste", "", ""]
    assert {"holes-without-domain", "default-cutoff"} <= {note.code for note in result.notes}


@pytest.mark.slow
def test_the_domain_goes_to_the_rock_types_and_to_kriging():
    samples = datasets.synthetic_laterite()
    samples = samples._rows(np.flatnonzero((samples.coords[:, :2] < 100).all(axis=1)))
    marked, blocks = tools.GradeDomain(variable="Ni", cutoff=0.9).run(samples), Grid.around(samples, (20, 20, 2))
    types = tools.PGSDomains(variable="Ni_domain", model="1 spherical(60, 60, 8)", realizations=8).run(marked, blocks)
    settings = {"domain": "Ni_domain", "domain_array": "Ni_domain_most_probable", "model": "1 spherical(60, 60, 8)"}
    grades = tools.Krige(variable="Ni", **settings).run(marked, types).arrays["Ni_estimate"]
    inside = types.arrays["Ni_domain_most_probable"] == 1
    assert grades[inside].mean() > 0.9 > grades[~inside].mean()
