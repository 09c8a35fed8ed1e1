"""Statistics and TopCut, against numpy and scipy and on paper."""

import numpy as np
import pytest
from scipy import stats

from dense import noted
from orecast import Grid, InputError, Note, Samples, read_samples, read_table, tools, write_result
from orecast.cli import main
from orecast.data.lineage import Lineage
from orecast.report import write_report

MODEL = "0.2 nugget + 0.8 spherical(50)"
both = pytest.mark.parametrize(
    "make",
    [
        lambda name, **more: tools.Statistics(variables=[name], **more),
        lambda name, **more: tools.TopCut(variable=name, **more),
    ],
    ids=["Statistics", "TopCut"],
)


def holes(names=("LIM", "SAP"), variable="Ni"):
    """Synthetic: 20 holes of 10 samples of uneven length, with two rock types and one wild assay, in row 58."""
    rng = np.random.default_rng(4)
    lengths = rng.choice([0.5, 1.0, 2.0], (20, 10))
    bottoms = lengths.cumsum(axis=1).ravel()
    coords = np.c_[rng.uniform(0, 200, (20, 2)).repeat(10, axis=0), lengths.ravel() / 2 - bottoms]
    lower = np.arange(200) % 10 >= 5
    grade = rng.uniform(0.5, 1.5, 200) + lower
    grade[57] = 184
    columns = {variable: grade, "Co": grade**0.5 + rng.random(200), "rock": np.array(names, object)[1 * lower]}
    columns |= {"from": bottoms - lengths.ravel(), "to": bottoms}
    return Samples(coords, columns, [f"H{row // 10}" for row in range(200)])


def scattered(values):
    return Samples(np.random.default_rng(0).uniform(0, 100, (len(values), 2)), {"v": values})


def row(table, **wanted):
    (place,) = np.flatnonzero(np.all([table[name] == value for name, value in wanted.items()], axis=0))
    return {name: values[place] for name, values in table.items()}


def test_the_figures_of_each_domain_are_those_of_numpy_and_scipy():
    samples = holes()
    tables = tools.Statistics(variables=["Ni", "Co"], domain="rock").run(samples).tables
    for domain, inside in {"(all)": slice(None), "SAP": samples["rock"] == "SAP"}.items():
        ni, co, lengths = samples["Ni"][inside], samples["Co"][inside], (samples["to"] - samples["from"])[inside]
        raw, long = (row(tables["statistics"], variable="Ni", domain=domain, weighting=w) for w in ("raw", "length"))
        assert (raw["samples"], raw["mean"], raw["cv"]) == pytest.approx((len(ni), ni.mean(), stats.variation(ni)))
        quantiles = [raw[name] for name in ("minimum", "p25", "median", "p99", "maximum")]
        assert quantiles == pytest.approx(np.percentile(ni, [0, 25, 50, 99, 100], method="hazen"))
        pieces = ni.repeat(np.rint(2 * lengths).astype(int))
        assert (long["mean"], long["standard_deviation"]) == pytest.approx((pieces.mean(), pieces.std()))
        pair, top = row(tables["correlations"], domain=domain), row(tables["top_assays"], domain=domain, value=184)
        assert (pair["pearson"], pair["spearman"]) == pytest.approx(
            (stats.pearsonr(ni, co)[0], stats.spearmanr(ni, co)[0])
        )
        assert (top["hole"], top["data_row"], top["to"]) == ("H5", 58, samples["to"][57])
        assert top["metal_percent"] == pytest.approx(100 * pieces[pieces == 184].sum() / pieces.sum())


def test_declustering_takes_a_cluster_of_rich_samples_as_one():
    coords = [(x, y) for x in range(0, 100, 20) for y in range(0, 100, 20)]
    coords += [(40 + 0.001 * k, 40) for k in range(1, 26)]
    samples = Samples(coords, {"v": [26.0 if abs(x - 40) < 1 and y == 40 else 1.0 for x, y in coords]})
    table = tools.Statistics(variables=["v"], decluster_cell=[20]).run(samples).tables["statistics"]
    assert table["mean"] == pytest.approx([14, 2])


@pytest.mark.parametrize("cell", [(), (0.01,), (1e6,)])
def test_a_regular_pattern_of_small_negative_coordinates_keeps_its_mean(cell):
    values = np.random.default_rng(1).random(36)
    samples = Samples(Grid((-0.9, -0.9), 0.1, (6, 6)).coords, {"v": values})
    table = tools.Statistics(variables=["v"], decluster_cell=cell).run(samples).tables["statistics"]
    assert table["mean"] == pytest.approx([values.mean()] * 2)


def test_twins_and_samples_without_a_domain_all_count():
    samples = Samples([[0, 0], [0, 0], [10, 0], [0, 10]], {"v": [1, 3, 5, 2], "rock": ["a", "b", "b", ""]})
    table = tools.Statistics(variables=["v"], domain="rock").run(samples).tables["statistics"]
    assert table["domain"][::2].tolist() == ["(all)", "a", "b", "(none)"]
    assert table["mean"] == pytest.approx([2.75, 3, 1, 1, 4, 4, 2, 2])
    capped = tools.TopCut(variable="v", domain="rock", caps="b=2.5, 1.5").run(samples)
    assert capped.arrays["v_capped"].tolist() == [1, 2.5, 2.5, 1.5]


@both
def test_blanks_infinities_and_codes_are_left_out(make):
    given = scattered([np.nan, np.inf, "NULL", -999, *np.random.default_rng(0).lognormal(size=96)])
    result, clean = make("v").run(given), make("v").run(Samples(given.coords[4:], {"v": given["v"][4:]}))
    main_table = result.tool.table_names[0]
    np.testing.assert_equal(result.tables[main_table], clean.tables[main_table])
    assert noted(result, "4 left out") and all(np.isnan(each[:4]).all() for each in result.arrays.values())


@both
@pytest.mark.parametrize(
    ("values", "name", "words"),
    [([2, 2, 2], "v", "are equal"), ([np.nan, -999], "v", "no valid value"), ([1, 2, 3], "vv", "use one of 'v'")],
)
def test_an_unusable_variable_gets_one_sentence(make, values, name, words):
    with pytest.raises(InputError, match=words):
        make(name).run(scattered(values))


@both
def test_awkward_names_stay_text(make, tmp_path):
    name = "<script>alert(1)</script>"
    result = make(name, domain="rock").run(holes(("=1+1", "Não <b>Recuperado"), name))
    write_report(result, tmp_path / "r.html")
    write_result(result, tmp_path / "t.csv", part=result.tool.table_names[0])
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "<script>alert" not in page and "Não <b>" not in page and "Não &lt;b&gt;Recuperado" in page
    assert "'=1+1" in (tmp_path / "t.csv").read_text(encoding="utf-8")


def test_the_plots_hold_the_samples():
    samples = scattered(np.exp(stats.norm.ppf((np.arange(200) + 0.5) / 200)))
    result = tools.Statistics(variables=["v"], decluster=False).run(samples)
    _, histogram, probability, _ = result.tool.sections(result)[0].items
    assert histogram.series[0].y.sum() == pytest.approx(100)
    # A lognormal grade is a straight line.
    assert stats.norm.ppf(probability.series[0].y / 100) == pytest.approx(np.log(probability.series[0].x), abs=1e-6)


def test_a_wild_assay_is_capped_in_its_domain_alone():
    samples = holes()
    result = tools.TopCut(variable="Ni", domain="rock", decluster=False).run(samples)
    limonite, saprolite, whole = (row(result.tables["caps"], domain=name) for name in ("LIM", "SAP", "(all)"))
    assert np.isnan(limonite["cap"]) and "no break" in limonite["reason"]
    assert (saprolite["cap"], saprolite["samples_capped"]) == (2.5, 1) and "and 184" in saprolite["reason"]
    lengths = samples["to"] - samples["from"]
    assert whole["metal_lost_percent"] == pytest.approx(100 * 181.5 * lengths[57] / (samples["Ni"] @ lengths))
    np.testing.assert_array_equal(result.arrays["Ni_capped"], np.minimum(samples["Ni"], 2.5))
    assert {"caps-suggested", "cap-removes-much"} <= {note.code for note in result.notes}


@pytest.mark.parametrize(("caps", "warned"), [("auto", False), ("LIM=1", True)])
def test_a_warning_of_extreme_assays_ends_where_they_are_capped(caps, warned):
    samples = holes()
    samples.lineage = Lineage(warnings=(Note("Ni reaches 184.", "extreme-assays", "warning", "Ni", "DrillHoles"),))
    assert bool(tools.TopCut(variable="Ni", domain="rock", caps=caps).run(samples).lineage.warnings) == warned


def test_the_curves_and_the_suggestion_for_a_heavy_lognormal_tail_follow_theory():
    sigma, samples = 1.5, scattered(np.exp(1.5 * stats.norm.ppf((np.arange(20_000) + 0.5) / 20_000)))
    tables = tools.TopCut(variable="v", decluster=False).run(samples).tables
    assert tables["caps"]["cap"][0] == pytest.approx(np.exp(sigma * stats.norm.ppf(0.999)), rel=0.1)
    caps, z = tables["curves"]["cap"], np.log(tables["curves"]["cap"]) / sigma
    first, second = (
        np.exp((k * sigma) ** 2 / 2) * stats.norm.cdf(z - k * sigma) + caps**k * stats.norm.sf(z) for k in (1, 2)
    )
    assert tables["curves"]["mean"] == pytest.approx(first, rel=0.002)
    assert tables["curves"]["cv"] == pytest.approx(np.sqrt(second / first**2 - 1), rel=0.01)
    assert tables["curves"]["metal_lost_percent"] == pytest.approx(100 - 100 * first / np.exp(sigma**2 / 2), abs=0.2)


@pytest.mark.parametrize(
    "values",
    [
        [1, 2, 3, 90],
        [0.01] * 80 + [0.02] * 19 + [0.03],
        [0] * 900 + list(np.linspace(1, 2, 40)),
        np.linspace(-9, -1, 50),
    ],
    ids=["few samples", "last digits", "mostly barren", "negative"],
)
def test_no_cap_is_suggested_without_grounds(values, tmp_path):
    result = tools.TopCut(variable="v", missing="none").run(scattered(values))
    np.testing.assert_array_equal(result.arrays["v_capped"], values)
    write_report(result, tmp_path / "r.html")


@pytest.mark.parametrize(
    ("caps", "words"),
    [("2,5", "one number such as 2.5"), ("SAPP=2", "no domain 'SAPP'.*'SAP'"), ("LIM=x", "names and numbers")],
)
def test_caps_that_cannot_be_read_are_refused(caps, words):
    with pytest.raises(InputError, match=words):
        tools.TopCut(variable="Ni", domain="rock", caps=caps).run(holes())


@pytest.mark.parametrize("suffix", ["csv", "vtp"])
def test_capped_samples_are_kriged_with_their_holes_lengths_and_lineage(suffix, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    made = holes()
    given = Samples(made.coords, made.arrays | {"Ni_length": np.tile([0.2, 0.5], 100)}, made.holes)
    write_result(tools.Calculate(keep="Ni > 0").run(given), "holes.csv")
    options = ["--variable", "Ni", "--domain", "rock", "--caps", "lim=1.2", "SAP=2"]
    assert main(["top-cut", "holes.csv", *options, "-o", f"capped.{suffix}", "--output-caps", "caps.csv"]) == 0
    assert read_table("caps.csv")["cap"][:2].tolist() == [1.2, 2]
    by_hand = {"Ni": np.minimum(given["Ni"], np.where(given["rock"] == "LIM", 1.2, 2))}
    grid, settings = Grid.around(given, (50, 50, 5)), {"model": MODEL, "max_per_hole": 2}
    expected = tools.Krige(variable="Ni", **settings).run(
        Samples(given.coords, given.arrays | by_hand, given.holes), grid
    )
    capped = read_samples(f"capped.{suffix}")
    kriged = tools.Krige(variable="Ni_capped", **settings).run(capped, grid)
    np.testing.assert_allclose(kriged.arrays["Ni_capped_estimate"], expected.arrays["Ni_estimate"])
    assert capped["rock"].tolist() == given["rock"].tolist() and "holes.csv" in [f.name for f in kriged.input_files]
