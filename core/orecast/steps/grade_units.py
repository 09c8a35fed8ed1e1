"""The unit of each grade, and that of its metal."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from orecast.compute.job import Job
from orecast.data.lengths import CAPPED
from orecast.data.units import Units, substance
from orecast.errors import InputError, near_names, quoted

# In tonnes.
_TROY_OUNCE, _SHORT_TON = 31.1034768e-6, 0.90718474


@dataclass(frozen=True)
class GradeUnit:
    name: str
    #: As a part of a column's name.
    suffix: str = ""
    #: The grade of pure metal.
    pure: float = 1.0
    #: t or oz; empty where metal is just tonnes times grade.
    metal: str = ""

    @property
    def per_metal(self) -> float:
        """The tonnes times grade in one unit of metal."""
        return self.pure * (_TROY_OUNCE if self.metal == "oz" else 1.0)


UNSTATED, NO_METAL = GradeUnit(""), GradeUnit("none")
UNITS = {
    each.name: each
    for each in (
        GradeUnit("%", "_pct", 100.0, "t"),
        GradeUnit("g/t", "_gpt", 1e6, "oz"),
        GradeUnit("ppm", "_ppm", 1e6, "t"),
        GradeUnit("ppb", "_ppb", 1e9, "oz"),
        GradeUnit("oz/t", "_opt", _SHORT_TON / _TROY_OUNCE, "oz"),
        GradeUnit("kg/t", "_kgpt", 1e3, "t"),
        GradeUnit("fraction", "_fraction", 1.0, "t"),
        NO_METAL,
    )
}
_SPELLINGS = {"pct": "%", "percent": "%", "gpt": "g/t", "g_t": "g/t", "gt": "g/t"}
_SPELLINGS |= dict.fromkeys(("opt", "oz/st", "oz/ton"), "oz/t")
_AT_END = re.compile(
    r"[ _(\[]*(%|(?<![a-z])(pct|percent|ppm|ppb|gpt|g[/_]?t|opt|oz[/_ ]?s?t(on)?))[)\]]?$", re.IGNORECASE
)
_PRECIOUS = ("au", "ag", "pt", "pd", "rh")


def units_of(
    text: str, variables: Sequence[str], known: Sequence[str], stated: Units, job: Job
) -> dict[str, GradeUnit]:
    """`text` has one unit for all, or a unit for each in turn, or pairs such as Cu=%. These may name any `known`."""
    items = [item.strip() for item in text.split(",") if item.strip()]
    pairs = [(name.strip(), unit) for name, _, unit in (item.rpartition("=") for item in items)]
    if len(pairs) > 1 and not any(name for name, _ in pairs):
        if len(pairs) != len(variables):
            raise InputError(
                f"There are {len(pairs)} units for {', '.join(variables)}; give units by name, as in 'Cu=%, Au=g/t'."
            )
        pairs = list(zip(variables, items, strict=True))
    given = {name: _unit(unit) for name, unit in pairs}
    if wrong := [name for name in given if name and name not in known]:
        raise InputError(
            f"The units name {quoted(wrong[0])}, which is no grade of the model; use one of "
            f"{near_names(wrong[0], known)}."
        )
    return {name: given.get(name) or given.get("") or _from_header(name, stated, job) for name in variables}


def _unit(text: str) -> GradeUnit:
    name = text.strip().casefold()
    if (unit := UNITS.get(_SPELLINGS.get(name, name))) is None:
        raise InputError(f"The units cannot be {quoted(text.strip())}; give {', '.join(UNITS)}.")
    return unit


def _from_header(variable: str, stated: Units, job: Job) -> GradeUnit:
    """The unit in a name such as Cu_pct, or in the table's row of units. Precious metals are sold by the ounce."""
    name, metal = stated.grade_of(variable), substance(variable)
    if name == "g/t" and metal not in _PRECIOUS and (metal or "ppm" in variable.casefold()):
        name = "ppm"
    if name == "oz/t":
        text = f"By its header, {variable} is in troy ounces per short ton; if it is per tonne, convert it to g/t."
        job.caution(text, "unit-from-header", variable)
        return UNITS[name]
    if name in UNITS:
        job.note(f"By its header, {variable} is in {name}.", "unit-from-header", variable)
        return UNITS[name]
    text = f"No unit is given for {variable}, so its metal is just tonnes times grade; give units, as in {variable}=%."
    job.caution(text, "no-grade-unit", variable)
    return UNSTATED


def without_unit(variable: str) -> str:
    """A name such as Au_ppm_capped or Cu (%) as a heading shows it, which gives the unit by itself."""
    return _AT_END.sub("", variable.removesuffix(CAPPED)) or variable


def check_pure(variable: str, highest: float, unit: GradeUnit, parameter: str, job: Job) -> None:
    if unit.metal and highest > unit.pure:
        job.warn(
            f"{variable} reaches {highest:.4g}, more than pure metal if its unit is {unit.name}; check {parameter}.",
            "above-pure-metal",
            variable,
        )
