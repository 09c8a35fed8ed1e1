"""The report of ContactAnalysis."""

from collections.abc import Mapping, Sequence

import numpy as np

from orecast.data.colours import category_colours
from orecast.data.figures import Chart, Section, Series, Table
from orecast.data.result import Result
from orecast.validation.contact_profiles import NEAR_CLASSES, Jump

#: The choice that holds the proposed soft boundaries.
PROPOSAL = "Soft boundaries"
# The most charts of each kind for one contact, and for all contacts.
_MOST_OF_A_KIND = 9
_MOST_CHARTS = 90
# A mean of fewer values would stretch the axes, and say nothing.
_FEWEST_DRAWN = 3
_KINDS = {"raw": "grades", "centred": "centred log-ratios", "pairwise": "pairwise log-ratios"}


def contact_sections(
    found: Sequence[tuple[Jump, Mapping[str, np.ndarray]]],
    width: float,
    group_name: str,
    names: Mapping[int, str],
    result: Result,
) -> list[Section]:
    table = result.tables["contacts"]
    pairs = list(dict.fromkeys(zip(table["first"], table["second"], strict=True)))
    rows = np.arange(len(found)).reshape(len(pairs), -1)
    verdicts = {"Variable": table["variable"][rows[0]]}
    verdicts |= {" | ".join(pair): table["verdict"][own] for pair, own in zip(pairs, rows, strict=True)}
    text = (
        f"The jump is the gap at the contact between two lines, each fitted to the samples within "
        f"{NEAR_CLASSES * width:g} on its side. Its 95% interval comes from leaving out {group_name} one at a time. "
        "The contrast is the difference between the two types farther in. Hard: the interval excludes zero, and the "
        "jump is at least half the contrast. Mixed: a smaller jump that is as sure, and over a quarter of a standard "
        "deviation. Soft: neither, and both the jump and its margin are under half the contrast. A contrast that is "
        "under a quarter of a deviation, or against the jump, counts as at least one deviation. Rock types that were "
        "logged from the assays look harder than they are."
    )
    sections = [Section("Hard or soft", text, [Table("Verdicts", verdicts)]), _proposal(result.choices)]
    colours = {names[code]: colour for code, colour in category_colours(names).items()}
    strength = np.nan_to_num(np.abs(table["jump"]) / np.where(table["deviation"] > 0, table["deviation"], np.nan))
    kinds = list(dict.fromkeys(table["kind"]))
    most = int(np.clip(_MOST_CHARTS // (len(pairs) * len(kinds)), 1, _MOST_OF_A_KIND))
    for pair, own in zip(pairs, rows, strict=True):
        for kind in kinds:
            listed = own[table["kind"][own] == kind]
            drawn = np.sort(listed[np.argsort(-strength[listed], kind="stable")[:most]])
            charts = [_chart(table["variable"][row], *found[row], pair, colours, width) for row in map(int, drawn)]
            text = (
                f"{pair[0]} is to the left and {pair[1]} to the right; crossings: {table['crossings'][own[0]]:,}. "
                "Dots are the means of the classes, and the band is one standard deviation either way."
            )
            if len(drawn) < len(listed):
                text += f" Only the {most} with the largest jumps for their deviations are drawn."
            shown = drawn if kind == "pairwise" else listed
            sections.append(Section(f"{' | '.join(pair)}: {_KINDS[kind]}", text, [*charts, _jumps(table, shown)]))
    return sections


def _proposal(choices: Mapping[str, str]) -> Section:
    proposed = {
        topic.removeprefix(PROPOSAL).removeprefix(", ") or "All the variables": text
        for topic, text in choices.items()
        if topic.startswith(PROPOSAL)
    }
    text = (
        "Give this text as the soft boundaries of kriging or of a simulation. At a soft or mixed contact, one type's "
        "samples may inform the other as far as their mean stays within half a standard deviation of the other's grade "
        "at the contact. A distance of 0 is a hard boundary, and so is any pair that is not listed. Cross-validate "
        "with and without them: they do not always help."
    )
    columns = {"For": list(proposed), "Soft boundaries": list(proposed.values())}
    return Section("Proposed soft boundaries", text, [Table("", columns)])


def _jumps(table: Mapping[str, np.ndarray], rows: np.ndarray) -> Table:
    heads = {
        "variable": "Variable",
        "verdict": "Verdict",
        "jump": "Jump",
        "jump_low": "95% from",
        "jump_high": "95% to",
        "contrast": "Contrast",
        "deviation": "Deviation",
        "samples": "Samples",
    }
    return Table("Right side less left", {head: table[name][rows] for name, head in heads.items()})


def _chart(
    name: str,
    jump: Jump,
    classes: Mapping[str, np.ndarray],
    pair: tuple[str, str],
    colours: Mapping[str, str],
    width: float,
) -> Chart:
    enough = classes["count"] >= min(_FEWEST_DRAWN, classes["count"].max(initial=0))
    series, heights = [], [classes["mean"][enough]]
    for sign, rock, (level, slope) in zip((-1, 1), pair, jump.lines, strict=True):
        side = enough & (sign * classes["class"] > 0)
        x, mean, deviation = (classes[key][side] for key in ("distance", "mean", "deviation"))
        band = mean + np.outer((-1, 1), np.nan_to_num(deviation))
        ends = np.array([0.0, sign * min(NEAR_CLASSES * width, np.abs(x).max(initial=0))])
        series += [
            Series("", "band", x, band, colour="#e1e6eb"),
            Series("", "line", ends, level + slope * ends, colour=colours[rock]),
            Series(rock, "points", x, mean, colour=colours[rock]),
        ]
        heights.append(band.ravel())
    span = np.concatenate(heights)
    if len(span):
        series.append(Series("", "reference", np.zeros(2), np.array([span.min(), span.max()])))
    return Chart(f"{name}: {jump.verdict}", "Distance from the contact", name, series)
