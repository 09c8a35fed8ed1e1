"""Reading and checking the tables of a drill-hole database."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from orecast.compute.job import Job
from orecast.data.categories import Categories, read_categories
from orecast.data.extremes import note_extremes
from orecast.data.headers import plain_name
from orecast.data.lineage import lineage_of
from orecast.data.result import Result
from orecast.data.units import Units, with_length
from orecast.drillholes.depths import note_feet, settle_units
from orecast.drillholes.desurvey import TICKS, HolePaths, hole_of
from orecast.drillholes.faults import Faults
from orecast.drillholes.grades import listed, read_grades
from orecast.drillholes.losses import note_rows_lost
from orecast.drillholes.surveys import hole_paths
from orecast.drillholes.tables import Collars, HoleTable, Intervals, collar_table, sound_intervals
from orecast.errors import InputError, quoted
from orecast.settings.drill_holes import HoleSettings

_ROLES = ("hole", "from", "to", "depth", "azimuth", "dip", "rock")
_NOT_ROCK = re.compile("project|prospect|dataset|deposit|area|comments?|remarks?|description|loggedby|logger|date")


@dataclass(frozen=True)
class Database:
    """The usable part of the tables, with every depth in the unit of the coordinates."""

    collars: Collars
    paths: HolePaths
    #: The table of assays, its usable rows, and their grades in that order.
    table: HoleTable
    assays: Intervals
    grades: dict[str, np.ndarray]
    #: The same for the rock types. `rock` has a code for every row of `log`.
    log: HoleTable
    logs: Intervals
    rock: Categories | None
    faults: Faults

    @property
    def lengths(self) -> np.ndarray:
        return (self.assays.bottoms - self.assays.tops) / TICKS

    @property
    def assayed(self) -> np.ndarray:
        """True for the intervals that have any of the grades."""
        return np.any([~np.isnan(each) for each in self.grades.values()] or [np.zeros(len(self.lengths))], axis=0)

    def note_extremes(self, caps: Mapping[str, float], job: Job) -> None:
        """Warn of the extreme assays that are left after any caps."""
        named, rows, holes = self.table.rows(), self.assays.rows, hole_of(self.assays.tops)
        for name, values in self.grades.items():
            capped = np.minimum(values, caps.get(name, np.inf))
            note_extremes(capped, self.lengths, holes, name, self.table.units, lambda at: named.where(rows[at]), job)


def read_database(settings: HoleSettings, result: Result, job: Job) -> Database:
    """Read the result's collars and tables, and set its units."""
    given, faults = {role: getattr(settings, f"{role}_column") for role in _ROLES}, Faults(job)
    tables = {
        each.name: HoleTable(each.label, result.inputs[each.name], given, lineage_of(result.inputs[each.name]).units)
        for each in result.tool.inputs
        if each.name in result.inputs and each.kind == "table"
    }
    samples, table = result.samples, tables["intervals"]
    every = [*tables.values(), collar_table(samples, given)]
    unit = with_length(samples.lineage.units, settings.length_unit, "the collars").length
    unit = settle_units(every, unit, settings.depth_unit, samples.coords[samples.located], job)

    collars = Collars(samples, every[-1], faults)
    paths = hole_paths(collars, tables.get("surveys"), settings.dips, faults)
    assays = sound_intervals(table, collars, faults)
    log = tables.get("rock_types", table)
    logs = assays if log is table else sound_intervals(log, collars, faults)
    rock = _rock_types(settings.rock_column, log, table, job)
    _record_columns([collars.table, *tables.values()], given, job)
    job.add(each.conversion for each in every if each.conversion)

    grades = read_grades(table, listed(settings.variables), settings.missing, job)
    note_rows_lost(table, assays, grades, job)
    result.units = Units(unit, tuple(each for each in table.units.columns if each[0] in grades))
    grades = {name: values[assays.rows] for name, values in grades.items()}
    database = Database(collars, paths, table, assays, grades, log, logs, rock, faults)
    if not table.depth_unit and settings.length_unit == "auto" and unit != "ft" and database.assayed.any():
        note_feet(database.lengths[database.assayed], assays.hole_depths, job)
    return database


def _rock_types(column: str, log: HoleTable, intervals: HoleTable, job: Job) -> Categories | None:
    # Coded rock types among the assays are not to be averaged, whether or not they are used.
    unwanted = column.casefold() == "none"
    if unwanted or log is not intervals:
        intervals.drop_rock_types()
    if unwanted:
        if log is not intervals:
            text = "The table of rock types is unused: the parameter rock_column is none."
            job.caution(text, "unused-input", "rock_types")
        return None
    if column:
        log.named(column)
    others = [name for name in log.names if name not in log.roles.values()]
    others = [name for name in others if not _NOT_ROCK.fullmatch(plain_name(name))] or others
    if log is not intervals and len(others) == 1 and not log.find("rock"):
        log.roles["rock"] = others[0]
    try:
        name = log.find("rock") if log is intervals else log.require("rock")
        return None if name is None else read_categories(log[name], name, "auto", job)
    except InputError as error:
        if column or log is not intervals:
            raise
        if "rock" not in log.roles:
            log.drop_rock_types()
        job.caution(f"Rock types are not used. {error}", "rock-types-unreadable")
        return None


def _record_columns(tables: list[HoleTable], given: dict[str, str], job: Job) -> None:
    for table in tables:
        if table.roles:
            roles = ", ".join(f"{role} in {quoted(name)}" for role, name in table.roles.items())
            job.choices[f"Columns of the {table.label.lower()}"] = roles
    for role, name in given.items():
        if name and (role, name.casefold()) != ("rock", "none") and not any(each.spelt(name) for each in tables):
            raise InputError(f"No table has a column {quoted(name)}; correct the parameter {role}_column.")
