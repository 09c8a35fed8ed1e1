"""The figures of a resource statement, from the sums of each class and domain."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from orecast.data.classes import CLASS_NAMES, INDICATED, MEASURED
from orecast.validation.rounding import amount_scale, rounded_amounts, rounded_grades
from orecast.validation.tonnage import Sums, ratio, spread

#: The classes that each row adds up.
CLASS_ROWS = {
    **{name: (code,) for code, name in CLASS_NAMES.items() if code <= INDICATED},
    "measured + indicated": (MEASURED, INDICATED),
    **{name: (code,) for code, name in CLASS_NAMES.items() if code > INDICATED},
    "all": tuple(CLASS_NAMES),
}
LEVELS = ("p10", "p50", "p90")
_PREFIXES = {1.0: "", 1e3: "k", 1e6: "M"}


@dataclass(frozen=True)
class Measure:
    """A column of the statement: its name in the exact tables, and its title and unit in the rounded one."""

    name: str
    title: str
    unit: str
    #: By cut-off, domain, class and realization.
    values: np.ndarray
    #: The figure that is stated. It is the mean over the realizations, so that the rows add up.
    stated: np.ndarray
    is_grade: bool = False


def zones_of(classes: np.ndarray, domains: np.ndarray) -> np.ndarray:
    """One code from 0 for each pair of a domain and a class."""
    return len(CLASS_NAMES) * domains + (classes - 1).astype(domains.dtype)


def by_rows(sums: Sums, domains: int) -> Sums:
    """The sums of each domain, with all of them first, and of each of CLASS_ROWS, realization by realization."""
    of_domains = np.vstack([np.ones(max(domains, 1), bool), np.eye(domains, max(domains, 1), dtype=bool)])
    of_classes = np.array([[code in codes for code in CLASS_NAMES] for codes in CLASS_ROWS.values()])
    members = of_domains[:, None, :, None] & of_classes[None, :, None, :]
    return sums.grouped(members.reshape(*members.shape[:2], -1))


def amount(name: str, title: str, unit: str, values: np.ndarray) -> Measure:
    values = np.moveaxis(values, 2, 0)
    return Measure(name, title, unit, values, values.mean(axis=-1))


def grade(name: str, title: str, unit: str, contents: np.ndarray, tonnes: np.ndarray) -> Measure:
    contents, tonnes = np.moveaxis(contents, 2, 0), np.moveaxis(tonnes, 2, 0)
    return Measure(name, title, unit, ratio(contents, tonnes), ratio(contents.sum(axis=-1), tonnes.sum(axis=-1)), True)


def stated_figures(measures: list[Measure], ranged: bool) -> dict[str, np.ndarray]:
    """The stated figures, and then any percentiles. These are of each row's own sums."""
    figures = {each.name: each.stated for each in measures}
    for each in measures if ranged else ():
        figures |= {f"{each.name}_{level}": values for level, values in spread(each.values).items() if level in LEVELS}
    return figures


def rounded_table(table: Mapping[str, np.ndarray], measures: list[Measure]) -> dict[str, np.ndarray]:
    """The statement as it is published: rounded, with units in the headings, and with no total of unlike classes.

    Rows that have no tonnes are left out, except the classes of a resource in all domains together.
    """
    whole = table["domain"] == table["domain"][0]
    rows = (table["class"] != "all") & ((table["tonnes"] > 0) | (whole & (table["class"] != "unclassified")))
    titles = [" + ".join(map(str.capitalize, name.split(" + "))) for name in table["class"][rows]]
    rounded = {"Cut-off": table["cutoff"][rows], "Domain": table["domain"][rows], "Class": np.array(titles, object)}
    for level in ("", *LEVELS):
        for each in measures:
            if (values := table.get(f"{each.name}_{level}" if level else each.name)) is None:
                continue
            values, like, unit = values[rows], table[each.name][rows], each.unit
            if each.is_grade:
                values = rounded_grades(values, like)
            else:
                scale = amount_scale(like)
                values, unit = rounded_amounts(values / scale, like / scale), _PREFIXES[scale] + unit
            heading = " ".join(filter(None, [each.title, level.upper(), unit and f"({unit})"]))
            rounded[heading] = np.where(table["tonnes"][rows] > 0, values, np.nan)
    return rounded
