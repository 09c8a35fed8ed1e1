"""Reading samples or drill-hole tables as the other tools would, but going on where they would stop."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from orecast.compute.job import Job
from orecast.data.lengths import sample_lengths
from orecast.data.places import note_axis_order
from orecast.data.result import Result
from orecast.data.samples import Samples
from orecast.data.units import IN_WORDS, Units, with_length
from orecast.drillholes.desurvey import hole_of, marks
from orecast.drillholes.faults import Faults
from orecast.drillholes.grades import LengthWeightedGrades, assay_columns, listed
from orecast.drillholes.metal import note_partly_assayed
from orecast.drillholes.surveys import DipsUnclear
from orecast.drillholes.tables import HoleTable
from orecast.errors import InputError, counted
from orecast.settings.drill_holes import HoleSettings
from orecast.spatial.assays import checked_values, collect_locations
from orecast.steps.drill_holes import read_database

_REFUSED = "input-refused"
# The points at which a hole's trace is drawn.
_TRACE = np.linspace(0, 1, 9)


@dataclass(frozen=True)
class Checked:
    """What was read. `points` are the collars or the samples, and `far` is true for those far from the rest."""

    summary: str
    noun: str
    points: np.ndarray
    far: np.ndarray
    variables: dict[str, np.ndarray]
    faults: dict[str, np.ndarray]
    #: For each collar that is used and not far, the points along its hole.
    traces: np.ndarray = field(default_factory=lambda: np.empty((0, len(_TRACE), 3)))


def check_samples(settings: HoleSettings, result: Result, job: Job) -> Checked:
    samples = result.samples
    for each in (each for each in result.tool.inputs if each.name in result.inputs):
        job.caution(f"The {each.label.lower()} are not checked: give the intervals too.", "unused-input", each.name)
    for each in fields(result.tool):
        if each.name not in ("variables", "missing", "length_unit") and getattr(settings, each.name) != each.default:
            job.unused(each.name, "it applies only with intervals")
    result.units = with_length(result.units, settings.length_unit, "the samples")
    job.choices["Unit of length"] = IN_WORDS.get(result.units.length, "not stated")
    places = collect_locations(samples, job)
    if not samples.crs and result.units.length != "ft":
        note_axis_order(places.world[~places.strays], job)
    if twins := np.count_nonzero(places.rows >= 0) - len(places):
        row = int(np.argmax(places.per_row(np.bincount(places.rows[places.rows >= 0])) > 1))
        (job.warn if twins > len(places) else job.caution)(
            f"The place of another row is repeated in {counted(twins, 'row')} (the first is in {samples._where(row)}); "
            "tools merge such twins into one sample with their mean value.",
            "twin-samples",
        )
    grades = {}
    for name in _sample_columns(samples, listed(settings.variables), job):
        job.advance(0.0)
        try:
            values = checked_values(samples, name, settings.missing, job)
        except InputError as error:
            job.warn(str(error), _REFUSED, name)
            continue
        lengths = sample_lengths(samples, name, "auto")
        grades[name] = values, np.ones(len(values)) if lengths is None else lengths[0]
    summary = counted(len(samples), "sample")
    if holes := len(np.unique(places.holes[places.holes >= 0])):
        summary += f" of {counted(holes, 'hole')}"
    job.choices["Samples"] = f"{summary}, in {places.dims}D"
    return Checked(
        summary, "Samples", places.world, places.strays, _variables(grades, result.units), Faults(job).table()
    )


def _sample_columns(samples: Samples, wanted: list[str], job: Job) -> list[str]:
    if not samples.arrays and not wanted:
        return []
    table = HoleTable("Samples", samples.arrays or {"": samples.coords[:, 0]}, {}, samples.lineage.units)
    if wanted:
        return list(dict.fromkeys(map(table.named, wanted)))
    # The coordinates may have any name, and the lengths that DrillHoles gives are no assays.
    table.names = [
        name
        for name, values in samples.arrays.items()
        if name.removesuffix("_length") not in samples.arrays.keys() - {name}
        and not any(np.array_equal(values, axis) for axis in samples.coords.T)
    ]
    return assay_columns(table, job)


def check_holes(settings: Any, result: Result, job: Job) -> Checked:
    """`settings` is a tool with `HoleSettings`. If its tables cannot be read, that is a finding like any other."""
    attempt = job.branch()
    attempt.add(job.notes)
    try:
        database = read_database(settings, result, attempt)
    except DipsUnclear as error:
        job.warn(f"{error} The other checks take negative dips as downwards.", _REFUSED, "dips")
        return check_holes(replace(settings, dips="negative-down"), result, job)
    except InputError as error:
        job.add(attempt.notes)
        job.warn(f"The check stopped here. {error}", _REFUSED)
        places = collect_locations(result.samples, job)
        summary = f"tables of {counted(len(result.samples), 'collar')} that were not read to the end"
        return Checked(summary, "Collars", places.world, places.strays, _variables({}, Units()), Faults(job).table())
    job.add(attempt.notes)
    job.choices.update(attempt.choices)
    collars, assays, faults = database.collars, database.assays, replace(database.faults, job=job)
    database.note_extremes({}, job)
    drilled = np.unique(hole_of(assays.tops))
    bare = np.setdiff1d(np.flatnonzero(collars.usable), hole_of(assays.tops[database.assayed]))
    faults.add("no assays", collars.rows, collars.first[bare])
    grades = {name: (values, database.lengths) for name, values in database.grades.items()}
    lengths = {name: database.lengths[~np.isnan(values)].sum() for name, values in database.grades.items()}
    note_partly_assayed(lengths, assays.drilled, job)
    shown = ~collars.far[drilled]
    along = marks(drilled[shown].repeat(len(_TRACE)), np.outer(assays.hole_depths[shown], _TRACE).ravel())
    summary = f"{counted(len(assays.rows), 'interval')} of {counted(len(drilled), 'hole')}"
    job.choices["Holes"] = f"{len(collars.names):,} collars; {summary}, {assays.drilled:,.0f} long in all"
    if database.rock:
        job.choices["Rock types"] = f"{len(database.rock.names)} in {database.log.roles['rock']}"
    traces = database.paths.at(along).reshape(-1, len(_TRACE), 3)
    return Checked(
        summary, "Collars", collars.coords, collars.far, _variables(grades, result.units), faults.table(), traces
    )


def _variables(grades: Mapping[str, tuple[np.ndarray, np.ndarray]], units: Units) -> dict[str, np.ndarray]:
    """The table of the variables, from the values and the lengths of each."""
    heads = ("variable", "unit", "values", "blank", "minimum", "median", "mean", "maximum", "cv", "top_metal_percent")
    rows = []
    for name, (values, lengths) in grades.items():
        given, weighted = values[~np.isnan(values)], LengthWeightedGrades.of(values, lengths)
        low, middle, high = np.quantile(given, (0, 0.5, 1)) if len(given) else (np.nan,) * 3
        top = np.nan
        if weighted.metal > 0:
            top = 100 * (weighted.values * weighted.lengths)[weighted.values.argmax()] / weighted.metal
        counts = len(given), len(values) - len(given)
        rows.append((name, units.grade_of(name), *counts, low, middle, weighted.mean, high, weighted.variation, top))
    return {head: np.array([row[at] for row in rows], object if at < 2 else None) for at, head in enumerate(heads)}
