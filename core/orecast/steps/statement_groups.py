"""The class and the domain of each block of a statement."""

from dataclasses import dataclass

import numpy as np

from orecast.compute.job import Job
from orecast.data.categories import distinct_cells
from orecast.data.classes import CLASS_NAMES, UNCLASSIFIED
from orecast.data.record import recorded_notes
from orecast.data.result import Result
from orecast.errors import InputError, quoted
from orecast.framework.parameters import ArrayValue, PerTarget
from orecast.steps.adding_up import named_zones
from orecast.steps.kept_types import coded_realizations, zones_by_realization
from orecast.steps.model_arrays import first_parameters, model_arrays, runs_behind
from orecast.steps.realizations import described, per_target, zone_names

# Other programs shorten the names.
_CLASS_CODES = {name[:3]: code for code, name in CLASS_NAMES.items()}


@dataclass(frozen=True)
class Domains:
    """`codes` are places among the `names`: per block, or per realization and block."""

    names: list[str]
    codes: np.ndarray
    #: The model's array that they are from, if any.
    array: PerTarget = None


def classes_of_blocks(
    source: Result, given: PerTarget, variable: str, used: np.ndarray, job: Job
) -> tuple[str, np.ndarray]:
    """The name of the array of classes, and the code of each block."""
    arrays, own = model_arrays(source), f"{variable}_class"
    if not given:
        found = [name for name in arrays if name.casefold().rpartition("_")[2] == "class"]
        if len(found) > 1 and own not in found:
            raise InputError(f"The model has several arrays of classes; set classes to one of {', '.join(found)}.")
        given = own if own in found else next(iter(found), "")
    codes = np.full(len(used), UNCLASSIFIED)
    if not (isinstance(given, str | ArrayValue) and given):
        job.choices["Classes"] = "none"
        job.caution("The model has no classes, so all of it is unclassified; run Classify first.", "no-classes")
        return own, codes
    cells, places = distinct_cells(per_target(source, "classes", given)[used])
    names = zone_names(source, given)
    known = [_class_code(names.get(cell, cell)) for cell in cells]  # type: ignore[call-overload]
    if unknown := [cell for cell, code in zip(cells, known, strict=True) if code is None]:
        raise InputError(
            f"The classes in {described(given)} include {quoted(unknown[0])}; give an array of classes with 1, 2 and 3 "
            "or measured, indicated and inferred, and with 0, 4, unclassified or a blank for the rest."
        )
    codes[used] = np.array(known)[places]
    rules = (run.get("choices", {}).get("Classes") for run in runs_behind(source) if given in run.get("categories", ()))
    job.choices["Classes"] = next(filter(None, rules), f"those of {described(given)}")
    return given if isinstance(given, str) else own, codes


def _class_code(cell: str | float) -> int | None:
    if not isinstance(cell, str):
        return int(cell) if cell in CLASS_NAMES else UNCLASSIFIED if cell in (0, np.inf) else None
    text = cell.strip().casefold()
    if text.isascii() and text.isdigit():
        return _class_code(float(text))
    return _CLASS_CODES.get(text[:3]) if text else UNCLASSIFIED


def domains_of_blocks(source: Result, given: PerTarget, count: int, used: np.ndarray, job: Job) -> Domains:
    """From the array or the realizations that are `given`, or else the domains of the grades' own run."""
    if name := coded_realizations(source, given):
        return Domains(*zones_by_realization(source, name, count, used, job))
    made = first_parameters(source)
    if not given and (column := made.get("domain")):
        usual = [made.get("domain_array"), column, f"{column}_most_probable_corrected", f"{column}_most_probable"]
        # One map of the types would mix up the grades that were simulated in each realization's own.
        mapped = any(note.code == "targets-domains" for note in recorded_notes(runs_behind(source)[-1]))
        if made.get("domain_use") in ("auto", "per-realization") and not mapped:
            usual = []
        given = next((name for name in usual if name in model_arrays(source)), "")
        if not given:
            job.caution(
                f"The model does not hold its domains ({column}), so there are no figures by domain; simulate with "
                "keep_rock_types, or name an array in domain.",
                "no-domains",
            )
    if not (isinstance(given, str | ArrayValue) and given):
        return Domains([], np.zeros(len(used), np.int64))
    job.choices["Domains"] = f"those of {described(given)}"
    return Domains(*named_zones(source, given, used, "domain"), given)
