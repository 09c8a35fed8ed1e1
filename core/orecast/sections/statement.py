"""The report of a resource statement."""

from collections.abc import Mapping, Sequence

import numpy as np

from orecast.data.figures import Layer, Maps, Section, Table
from orecast.data.result import Result
from orecast.sections.uncertainty import uncertainty_text
from orecast.steps.realizations import sample_places
from orecast.validation.rounding import decimals_of

_BASIS = (
    "Cut-off",
    "Conditions",
    "Selection",
    "Not applied",
    "Classes",
    "Domains",
    "Unit of length",
    "Density",
    "Thickness",
    "Metal",
)


def statement_sections(variable: str, unit: str, count: int, class_array: str, result: Result) -> list[Section]:
    """The cut-offs are on the `variable`, in its `unit`. The rounded table has `count` stated figures in a row."""
    table = result.tables["rounded"]
    cutoffs, domains, headings = table["Cut-off"], table["Domain"], list(table)[3:]
    stated, ranges = headings[:count], headings[count:]
    texts = {heading: _figures(table[heading]) for heading in headings}
    whole, classes = domains == domains[0], table["Class"]
    totals = np.array(["+" in name for name in classes])
    above = {"All blocks, with no cut-off": np.ones(len(cutoffs), bool)}
    if not np.isnan(cutoffs[0]):
        sign = unit if unit in ("", "%") else f" {unit}"
        above = {f"Above a cut-off of {each:.10g}{sign} {variable}": cutoffs == each for each in np.unique(cutoffs)}
    elif "Conditions" in result.choices:
        above = {f"Blocks with {result.choices['Conditions']}": np.ones(len(cutoffs), bool)}

    def tables(rows: np.ndarray, keys: Mapping[str, np.ndarray], shown: Sequence[str]) -> list[Table]:
        columns = {**keys, **{heading: texts[heading] for heading in shown}}
        return [
            Table(title, {name: each[rows & own] for name, each in columns.items()}, None, shown, totals[rows & own])
            for title, own in above.items()
            if (rows & own).any()
        ]

    text = (
        "Figures are rounded, so they may not add up. Inferred material is too uncertain to be added to the other "
        "classes, and unclassified material is not a mineral resource. "
        + "Tonnes and metal are means over the realizations. " * bool(ranges)
        + "These figures support a statement, and do not replace a competent person's."
    )
    topics = [topic for topic in _BASIS if topic in result.choices]
    basis = {"Topic": topics, "Basis": [_sentence(result.choices[topic]) for topic in topics]}
    sections = [
        Section("Statement", text, tables(whole, {"Class": classes}, stated)),
        Section("Basis of the statement", "", [Table("", basis)]),
    ]
    if not whole.all():
        first = np.r_[True, (domains[1:] != domains[:-1])]
        keys = {"Domain": np.where(first, domains, ""), "Class": classes}
        sections.append(Section("By domain", "Classes with no tonnes are left out.", tables(~whole, keys, stated)))
    if ranges:
        for place, heading in enumerate(stated):
            low, high = texts[ranges[place]], texts[ranges[2 * count + place]]
            spans = [f"{one} to {other}" for one, other in zip(low, high, strict=True)]
            texts[heading] = np.where(np.isnan(table[heading]), low, np.array(spans, object))
        text = (
            "From P10 to P90: eight realizations in ten lie in each range. Each row is added up in every realization "
            "and then ranked, so the ranges of the classes do not add up to that of their sum. The saved tables have "
            f"P50, and the ranges of the domains. {uncertainty_text(result)}"
        )
        sections.append(Section("Range", text, tables(whole, {"Class": classes}, stated)))
    layers = [
        Layer("Classes", "Class", result.arrays[class_array], "class", result.categories[class_array]),
        Layer("Tonnes", "Tonnes of each block", result.arrays["tonnes"], "spread"),
    ]
    text = "Every block of the model, whatever its grade. One that is only partly kept has the tonnes of that part."
    return [*sections, Section("The block model", text, [Maps(layers, sample_places(result))])]


def _figures(values: np.ndarray) -> np.ndarray:
    """With the same number of decimals in every row."""
    places = decimals_of(values)
    texts = [f"{value:,.{places}f}" if np.isfinite(value) else "\N{EN DASH}" for value in values.tolist()]
    # A row with no tonnes is blank, so a zero is a figure too small to show.
    texts = [f"<{10.0**-places:.{places}f}" if value == 0 else text for value, text in zip(values, texts, strict=True)]
    return np.array(texts, object)


def _sentence(text: str) -> str:
    return f"{text[0].upper()}{text[1:]}."
