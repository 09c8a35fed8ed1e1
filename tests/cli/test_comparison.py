from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from orecast import datasets, read_samples
from orecast.cli import main
from ores import PARTS, ore

pytestmark = pytest.mark.usefixtures("in_scratch")


@pytest.fixture
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows = zip(*ore().coords.T, *(ore()[name] for name in (*PARTS, "rock")), strict=True)
    Path("ore.csv").write_text("E,N,Fe,Si,Al,rock\n" + "".join(",".join(map(str, row)) + "\n" for row in rows))


def demo(arguments):
    return main(["demo", "-o", "out", *arguments.split()])


def figures(path):
    table = np.genfromtxt(path, None, delimiter=",", names=True, encoding="utf-8-sig")
    return {row["method"]: row for row in table}


@pytest.mark.slow
def test_a_users_file_without_rock_types_compares_the_two_transforms(capsys):
    assert demo("--samples ore.csv --x E --y N --variables Fe Si Al --quarters 2 --verbose") == 0
    found, page = figures("out/comparison.csv"), Path("out/comparison.html").read_text(encoding="utf-8")
    assert list(found) == ["M0", "M1"] and "only M0 and M1" in capsys.readouterr().out
    assert found["M0"]["energy_score_gap"] == pytest.approx(found["M0"]["energy_score"] - found["M1"]["energy_score"])
    assert all(0.8 < row["coverage_90"] <= 1 and 0.7 < row["spread"] < 1.3 for row in found.values())
    assert all(title in page for title in ("Histograms", "Variograms", "Ternary diagrams", "Two cut-offs at once"))


@pytest.mark.slow
def test_the_synthetic_laterite_is_labelled_and_shows_what_the_paper_found(monkeypatch, capsys):
    whole = datasets.synthetic_laterite()
    corner = whole._rows((whole.coords[:, :2] < 170).all(axis=1))
    monkeypatch.setattr(datasets, "synthetic_laterite", lambda _: corner)
    assert demo("--study compositions") == 0
    found = figures("out/synthetic_laterite_comparison.csv")
    assert list(found) == ["M0", "M1", "M2", "M2c", "M3", "M3c", "per-realization"]
    assert found["M0"]["energy_distance_gap"] > 0  # normal scores blur the separate populations
    assert found["M3"]["spread"] < found["M2"]["spread"]  # weighting smooths
    assert found["per-realization"]["coverage_90"] > found["M2"]["coverage_90"]  # one map hides its own doubt
    assert "no real deposit" in capsys.readouterr().out
    saved = read_samples("out/synthetic_laterite.csv")
    assert_array_equal(saved["Ni"], corner["Ni"])
    assert all(hole.startswith("SYNTHETIC") for hole in saved["Hole"])


def test_the_synthetic_laterite_is_seeded_and_layered():
    made = datasets.synthetic_laterite()
    assert_array_equal(made["Co"], datasets.synthetic_laterite(1)["Co"])
    assert (made["Co"] != datasets.synthetic_laterite(2)["Co"]).any() and "synthetic" in made.notes[0]
    parts = np.array([made[name] for name in ("Ni", "Co", "Fe", "Al", "Mg")])
    assert parts.min() > 0 and parts.sum(axis=0).max() < 100
    rocks = [made["Rock"] == name for name in ("Ferruginous", "Smectite", "Saprolite", "Ultramafic")]
    assert (np.diff([made.coords[each, 2].mean() for each in rocks]) < 0).all()
    assert np.argmax([made["Ni"][each].mean() for each in rocks]) == 1


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--samples ore.csv", "--variables"),
        ("--samples ore.csv --x E --y N --variables Fe", "two or more"),
        ("--samples ore.csv --x E --y N --variables Fe Si --domain Lith", "rock"),
        ("--variables Fe Si", "--study compositions"),
        ("--study walker-lake --samples ore.csv", "--study compositions"),
        ("--study compositions --x E", "--samples"),
    ],
)
def test_bad_input_gets_one_sentence(arguments, words, capsys):
    assert demo(arguments) == 2
    refusal = capsys.readouterr().err
    assert words in refusal and refusal.count("\n") == 1
