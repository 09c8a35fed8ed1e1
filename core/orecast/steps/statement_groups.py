"""The class and the domain of each block of a statement."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from orecast.compute.job import Job
from orecast.compute.memory import require_memory
from orecast.data.categories import distinct_cells
from orecast.data.classes import CLASS_NAMES, UNCLASSIFIED
from orecast.data.grid import Grid, Targets
from orecast.data.record import recorded_notes
from orecast.data.result import Result, targets_of
from orecast.errors import InputError, counted, quoted
from orecast.framework.parameters import ArrayValue, PerTarget
from orecast.steps.adding_up import NO_ZONE, named_zones
from orecast.steps.model_arrays import first_parameters, model_arrays, runs_behind
from orecast.steps.realizations import described, is_reblocked, per_target, zone_names
from orecast.validation.blocks import coarser, majority, overlaps

# Other programs shorten the names.
_CLASS_CODES = {name[:3]: code for code, name in CLASS_NAMES.items()}
# The parameters of PGSDomains that a grade simulation has under other names.
_AS_IN_GRADES = {
    "variable": "domain",
    "seed": "seed",
    "lengths": "lengths",
    "rule": "domain_rule",
    "model": "domain_model",
    "proportions": "domain_proportions",
}
_OF_NO_EFFECT = ("realizations", "correction_steps", "threads", "store", "memory", "scheduler")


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


def domains_of_blocks(
    source: Result, given: PerTarget, rock_types: Result | None, count: int, used: np.ndarray, job: Job
) -> Domains:
    """From the simulated `rock_types`, or the array that is `given`, or else the domains of the grades' own run."""
    made = first_parameters(source)
    if rock_types is not None:
        if given:
            job.unused("domain", "the domains are the simulated rock types")
        name = next((name for name in rock_types.realizations if name in rock_types.categories), None)
        if name is None:
            raise InputError("The rock types are realizations of a grade; give the output of PGSDomains.")
        return _simulated(source, rock_types, name, count, used, job)
    if not given:
        column = made.get("domain") or ""
        usual = (made.get("domain_array"), column, f"{column}_most_probable_corrected", f"{column}_most_probable")
        known = [name for name in usual if name in model_arrays(source) or name in source.realizations]
        given = known[0] if column and known else ""
        if column and not known:
            job.caution(
                f"The model has no array of its domains ({column}), so there are no figures by domain; name one in "
                "domain, or give PGSDomains' realizations as the input rock_types.",
                "no-domains",
            )
    # In ParaView, realizations are listed as the array of the time step.
    if isinstance(given, str) and (name := given.removesuffix("_realization")) in source.realizations:
        if name not in source.categories:
            raise InputError(f"The domain {quoted(name)} is a grade; give an array of codes or names.")
        return _simulated(source, source, name, count, used, job)
    if not (isinstance(given, str | ArrayValue) and given):
        return Domains([], np.zeros(len(used), np.int64))
    job.choices["Domains"] = f"those of {described(given)}"
    return Domains(*named_zones(source, given, used, "domain"), given)


def _simulated(source: Result, rocks: Result, name: str, count: int, used: np.ndarray, job: Job) -> Domains:
    """Realization k of the rock types goes with realization k of the grades. On finer blocks, by their majority."""
    realizations, types = rocks.realizations[name], rocks.categories[name]
    if count == 1 or len(realizations) < count:
        raise InputError(
            f"The grades have {counted(count, 'realization')} and the rock types {len(realizations):,}; simulate as "
            "many of each, or give one map of the rock types as domain."
        )
    ratios = _ratios(targets_of(rocks), targets_of(source))
    shares = overlaps(rocks.targets, source.targets, ratios) if (ratios > 1).any() else None  # type: ignore[arg-type]
    require_memory(4.0 * count * len(used), "The rock types of every realization", "use larger blocks")
    listed, codes = np.array(sorted(types)), np.zeros((count, len(used)), np.int16)
    for number in range(count):
        values = realizations[number : number + 1, :][0]
        known = np.isin(values, listed)
        places = np.where(known, np.searchsorted(listed, values), len(listed))
        if shares is not None:
            places = np.where(shares @ known > 0, majority(shares.multiply(known).tocsr(), places), len(listed))
        codes[number] = np.where(used, places, 0)
        job.advance((number + 1) / count)
    job.choices["Domains"] = f"{name}, simulated, realization by realization"
    if shares is not None:
        job.choices["Domains"] += "; each block takes the type that fills most of it"
    if rocks is not source and (cause := _unpaired(source, rocks, ratios)):
        job.warn(
            f"The grades were not simulated within these rock types, as {cause}, so the domains' grades are mixed up; "
            "give both runs the same seed, settings and points.",
            "rock-types-unpaired",
        )
    return Domains([types[code] for code in listed.tolist()] + [NO_ZONE] * int((codes == len(listed)).any()), codes)


def _ratios(fine: Targets, blocks: Targets) -> np.ndarray:
    """How many of the rock types' targets a block spans along each axis."""
    if isinstance(fine, Grid) and isinstance(blocks, Grid):
        near = fine.dims == blocks.dims and np.allclose(fine.origin, blocks.origin, rtol=0, atol=1e-6 * min(fine.cell))
        if near and fine.azimuth == blocks.azimuth and (np.divide(blocks.cell, fine.cell) > 1 - 1e-6).all():
            grid, ratios = coarser(fine, blocks.cell)
            if grid.shape == blocks.shape:
                return ratios
    elif len(fine) == len(blocks) and np.array_equal(fine.coords, blocks.coords, equal_nan=True):
        return np.ones(1)
    raise InputError(
        "The rock types do not lie on the model's blocks; simulate them on those, or on smaller ones that fill them."
    )


def _varies_proportions(parameters: Mapping[str, Any]) -> bool:
    asked = parameters.get("uncertainty", "none")
    given = parameters.get("model", "") + parameters.get("domain_model", "")
    return not given.strip() if asked == "auto" else asked != "none"


def _unpaired(source: Result, rocks: Result, ratios: np.ndarray) -> str:
    """Why these rock types cannot be the ones that the grade simulation drew for itself, if the records show that."""
    run, grades, own = runs_behind(source)[-1], first_parameters(source), first_parameters(rocks)
    mapped = any(note.code == "targets-domains" for note in recorded_notes(run))
    if mapped or not grades.get("domain") or grades.get("domain_use") not in ("auto", "per-realization"):
        return "they did not take simulated rock types realization by realization"
    if grades.get("model", "").strip() and not grades.get("domain_model", "").strip():
        return "a run with a given model and no domain_model fits its rock types in another way"
    for each in rocks.tool.parameters():
        found, wanted = own.get(each.name, each.default), grades.get(_AS_IN_GRADES.get(each.name, ""), each.default)
        if each.name == "uncertainty":
            found, wanted = _varies_proportions(own), _varies_proportions(grades)
        if each.name not in _OF_NO_EFFECT and found != wanted:
            return f"the two runs differ in {each.name}"
    points = grades.get("discretisation") or ((5, 5) if len(ratios) == 2 else (4, 4))
    if is_reblocked(source):
        same = bool((ratios > 1).any())
    else:
        same = (
            np.array_equal(ratios[: len(points)], points) if grades.get("block_grades") else bool((ratios == 1).all())
        )
    return "" if same else "the two runs were at different points"
