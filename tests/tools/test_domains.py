import numpy as np
import pytest

from dense import noted
from orecast import InputError, Samples, tools
from ores import GRID, MODEL, PARTS, changed, ore, stacked

WEST = GRID.coords[:, 0] < 50
MAPPED = Samples(GRID.coords, {"rock": np.where(WEST, "rich ", "POOR")})
ROCKS = "1 spherical(50)"
# No sample of one type has the iron of the other.
DIVIDE = 38


def simulate(tool=tools.SGSSimulate, samples=None, targets=GRID, **options):
    given = {"variables": PARTS} if tool is tools.CompositionSimulate else {"variable": "Fe"}
    rocks = {} if targets is MAPPED or "domain_array" in options else {"domain_model": ROCKS}
    model = "1 nugget + 9 spherical(40)" if tool is tools.DSSLocalPDF else MODEL
    options = {"domain": "rock", "model": model, "realizations": 8} | given | rocks | options
    return tool(**options).run(samples or separated(), targets)


def separated():
    samples = ore()
    rich = samples["rock"] == "Rich"
    return changed(samples, Fe=np.where(rich, 45 + samples["Fe"] / 10, samples["Fe"] / 2), Si=samples["Si"] / 3)


def rock_types(**options):
    return tools.PGSDomains(variable="rock", model=ROCKS, **options).run(ore(), GRID)


def rich_code(rocks):
    return next(code for code, name in rocks.categories["rock"].items() if name == "Rich")


EVERY = pytest.mark.parametrize("tool", [tools.SGSSimulate, tools.DSSLocalPDF, tools.CompositionSimulate])


@EVERY
def test_domains_on_the_targets_are_hard_boundaries(tool):
    result = simulate(tool, targets=MAPPED)
    np.testing.assert_array_equal(result.realizations["Fe"] > DIVIDE, np.tile(WEST, (8, 1)))


@EVERY
def test_each_realization_lies_in_that_realization_of_the_rock_types(tool):
    result, rocks = simulate(tool, seed=4), rock_types(realizations=8, seed=4)
    np.testing.assert_array_equal(result.realizations["Fe"] > DIVIDE, rocks.realizations["rock"] == rich_code(rocks))
    np.testing.assert_array_equal(
        simulate(tool, seed=4, realizations=3).realizations["Fe"], result.realizations["Fe"][:3]
    )


@pytest.mark.parametrize("corrected", [False, True])
def test_the_most_probable_map_is_that_of_the_rock_type_tool(corrected):
    result, rocks = simulate(domain_use="most-probable", correct_proportions=corrected), rock_types()
    name = "rock_most_probable" + "_corrected" * corrected
    np.testing.assert_array_equal(result.arrays[name], rocks.arrays[name])
    assert ((result.realizations["Fe"] > DIVIDE) == (rocks.arrays[name] == rich_code(rocks))).all()


def test_weighting_mixes_the_domains_by_their_probabilities():
    samples = changed(ore(), Fe=np.where(ore()["rock"] == "Rich", 60.0, 10.0))
    result = simulate(samples=samples, domain_use="weighted")
    expected = 10 + 50 * rock_types().arrays["rock_probability_Rich"]
    np.testing.assert_allclose(result.realizations["Fe"], np.tile(expected, (8, 1)), rtol=1e-5)
    assert noted(result, "smooths") and noted(result, "Rich: All its samples are equal")


@pytest.mark.parametrize("use", ["most-probable", "weighted", "per-realization"])
def test_compositions_close_and_honour_the_samples_in_every_use(use):
    samples = separated()
    targets = Samples(np.r_[samples.coords, GRID.coords, GRID.coords])
    drawn = stacked(simulate(tools.CompositionSimulate, targets=targets, domain_use=use), (*PARTS, "filler"))
    np.testing.assert_allclose(drawn.sum(axis=2), 100, rtol=1e-5)
    np.testing.assert_allclose(drawn[:, : len(samples), 0] / samples["Fe"], 1, rtol=1e-5)
    np.testing.assert_array_equal(drawn[:, -len(GRID) :], drawn[:, len(samples) : -len(GRID)])


def test_kriging_in_domains_is_kriging_each_alone():
    tool = tools.Krige(variable="Fe", model=MODEL, domain="rock")
    found = tool.run(ore(), MAPPED).arrays
    for name, side in (("Rich", WEST), ("Poor", ~WEST)):
        alone = tools.Krige(variable="Fe", model=MODEL).run(ore()._rows(ore()["rock"] == name), GRID).arrays
        for array in alone:
            np.testing.assert_allclose(found[array][side], alone[array][side])
    with pytest.raises(InputError, match="name theirs in domain_array"):
        tool.run(ore(), GRID)


def test_a_rock_type_result_serves_as_the_domains():
    rocks = rock_types(realizations=5)
    result = simulate(targets=rocks, domain_array="rock_most_probable")
    assert ((result.realizations["Fe"] > DIVIDE) == (rocks.arrays["rock_most_probable"] == rich_code(rocks))).all()


def test_each_domain_has_a_model_that_can_be_given_back():
    fitted = simulate(targets=MAPPED, model="")
    assert [line.split(":")[0] for line in fitted.model.splitlines()] == ["Poor", "Rich"]
    np.testing.assert_array_equal(
        simulate(targets=MAPPED, model=fitted.model, uncertainty="all").realizations["Fe"], fitted.realizations["Fe"]
    )
    with pytest.raises(InputError, match="names 'Rick'"):
        simulate(targets=MAPPED, model=f"Rick: {MODEL}")


def test_small_unlogged_and_unsampled_domains_are_noted():
    rock = separated()["rock"].copy()
    rock[np.flatnonzero(rock == "Rich")[0]], rock[np.flatnonzero(rock == "Poor")[:3]] = "Vein", ""
    names = np.where(np.arange(len(GRID)) < 5, "Air", np.where(WEST, "Vein", "Poor"))
    result = simulate(samples=changed(separated(), rock=rock), domain_array=names)
    assert noted(result, "'Vein' has 1 sample", "merged with 'Rich'") and noted(result, "want of a rock: 3 samples")
    assert noted(result, "'Air'", "5 targets") and np.isnan(result.realizations["Fe"][:, :5]).all()
    assert ((result.realizations["Fe"][:, 5:] > DIVIDE) == WEST[5:]).all()


def test_domains_that_cannot_be_used_are_refused():
    with pytest.raises(InputError, match="none of the samples'"):
        simulate(domain_array=np.arange(len(GRID)) % 2)
    with pytest.raises(InputError, match="merge some of"):
        simulate(samples=changed(ore(), rock=np.arange(len(ore())) // 5))


def test_soft_samples_count_in_their_own_domain_only():
    place = GRID.coords[[84]]
    soft = {"Fe": [20.0], "sd": [0.01]}
    tool = tools.DSSLocalPDF(variable="Fe", domain="rock", model="9 spherical(40)", soft_deviation="sd", realizations=4)
    targets = Samples(place, {"rock": ["Poor"]})
    own, other = (
        tool.run(separated(), targets, soft=Samples(place, soft | {"rock": [name]})) for name in ("Poor", "Rich")
    )
    np.testing.assert_allclose(own.realizations["Fe"], 20, atol=0.1)
    assert np.abs(other.realizations["Fe"] - 20).max() > 1


@pytest.mark.parametrize("use", ["per-realization", "weighted"])
def test_only_a_rare_type_without_assays_borrows_grades(use):
    def unassayed(count):
        samples = separated()
        rock, iron, rows = samples["rock"].copy(), samples["Fe"].copy(), np.argsort(samples.coords[:, 0])[:count]
        rock[rows], iron[rows] = "Lost", np.nan
        return simulate(samples=changed(samples, rock=rock, Fe=iron), domain_use=use)

    rare, common = unassayed(2), unassayed(30)
    assert noted(rare, "'Lost' is rare", "grades of 'Rich'") and np.isfinite(rare.arrays["Fe_mean"]).all()
    assert noted(common, "left blank", "Lost") and np.isnan(common.arrays["Fe_mean"]).any()


def test_a_note_that_many_domains_have_is_told_once():
    samples = changed(ore(), rock=np.arange(len(ore())) % 6)
    result = simulate(samples=samples, domain_array=np.arange(len(GRID)) % 6, model="")
    assert sum("Fitted a model" in note for note in result.notes) == 1 and noted(result, "Likewise in 1, 2, 3, 4, 5")
    assert all("Fitted a model" in result.choices[f"Notes, {name}"] for name in range(6))
