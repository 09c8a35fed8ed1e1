"""Formulas on a kriged or simulated model: its columns, and the realizations that are calculated from its own."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from orecast.compute.job import Job
from orecast.data.grid import Grid, Targets
from orecast.data.realizations import ESTIMATE, Realizations, realization_of
from orecast.data.result import Result, targets_of
from orecast.data.samples import Samples
from orecast.expressions.evaluation import count_undefined, evaluate
from orecast.expressions.tree import Formula, columns_in
from orecast.expressions.values import Values
from orecast.simulation.plan import CHUNK_VALUES, Batch, Tally
from orecast.steps.formulas import AXES, column_values, is_coordinate, note_undefined
from orecast.steps.model_arrays import simulated_singly


def with_every_simulation(source: Result, job: Job) -> Result:
    """The model, whose realizations include the grades of an earlier simulation that came along with its targets."""
    arrays, rows = source.target_arrays, dict[str, dict[int, np.ndarray]]()
    for name, values in arrays.items():
        if (found := realization_of(name)) and f"{found[0]}_mean" in arrays and found[0] not in source.realizations:
            rows.setdefault(found[0], {})[found[1]] = values
    earlier = {name: np.array([each[number] for number in sorted(each)], np.float32) for name, each in rows.items()}
    grades = [name for name in (*source.realizations, *earlier) if name not in source.categories]
    if grades[1:] and (earlier or simulated_singly(source)):
        job.warn(
            f"{', '.join(grades)} were not all simulated together, so figures that combine them lack their real "
            "relations; use CompositionSimulate.",
            "parts-simulated-apart",
        )
    return replace(source, realizations=source.realizations | earlier)


def only_kept(source: Result, kept: np.ndarray) -> tuple[Targets, dict[str, np.ndarray]]:
    """The targets and the arrays, with no values where they are not `kept`."""
    targets, arrays = targets_of(source), {name: blanked(each, kept) for name, each in source.arrays.items()}
    if isinstance(targets, Grid):
        return targets.with_mask(kept), arrays
    # Points have no mask, and any of their own columns may be a grade.
    own = {name: each if is_coordinate(each, targets) else blanked(each, kept) for name, each in targets.arrays.items()}
    return Samples(targets.coords, own, targets.holes, crs=targets.crs, lineage=targets.lineage), arrays


def blanked(values: np.ndarray, kept: np.ndarray) -> np.ndarray:
    return np.where(kept, values, np.nan if values.dtype.kind in "biuf" else "")


def formula_arrays(source: Result) -> dict[str, np.ndarray]:
    """A value per target for each name. The name of a kriged variable stands for its estimate."""
    arrays = {name: each for name, each in (source.target_arrays | source.arrays).items() if not realization_of(name)}
    estimates = {name.removesuffix(ESTIMATE): each for name, each in arrays.items() if name.endswith(ESTIMATE)}
    return {name: each for name, each in (arrays | estimates).items() if name not in source.realizations}


def estimated_names(arrays: Mapping[str, np.ndarray]) -> set[str]:
    return {name for name in arrays if name.endswith(ESTIMATE) or name + ESTIMATE in arrays}


def model_column(source: Result, arrays: Mapping[str, np.ndarray], name: str, job: Job) -> Values:
    if name not in arrays:
        return Values(targets_of(source).coords[:, AXES.index(name)])
    if arrays[name].dtype.kind in "biuf" and name in (*source.arrays, *estimated_names(arrays)):
        return as_values(arrays[name], source.categories.get(name))
    # The targets' own arrays may come from another program, with its codes for blanks.
    return column_values(arrays[name], name, "auto", job)


def as_values(data: np.ndarray, names: Mapping[int, str] | None) -> Values:
    """Numbers, or with `names` the text that these codes stand for."""
    if not names:
        return Values(data if data.dtype.kind == "f" else data.astype(np.float64))
    codes = sorted(names)
    places = np.where(np.isin(data, codes), np.searchsorted(codes, data), np.nan)
    return Values(places, "text", tuple(names[code] for code in codes))


def as_stored(values: Values) -> tuple[np.ndarray, dict[int, str]]:
    """The numbers, or for text its codes from 1 and their names."""
    return (values.data + 1, dict(enumerate(values.labels, 1))) if values.kind == "text" else (values.data, {})


@dataclass
class CalculatedRealizations:
    """A `Plan` whose realization k is calculated from realization k of the `given` ones.

    `names` are those that it gives: of formulas, and of any given variables that are copied. All are blank where a
    target is not `kept`. `columns` have one value per target, which all realizations share.
    """

    names: tuple[str, ...]
    count: int
    formulas: Sequence[Formula]
    given: Mapping[str, Realizations]
    categories: Mapping[str, Mapping[int, str]]
    columns: Mapping[str, Values]
    kept: np.ndarray
    groups: int = 1

    def evaluated(self, rows: Mapping[str, np.ndarray], part: slice) -> dict[str, Values]:
        """Every column and result at some targets, from these rows of the given realizations."""
        columns = {name: values.part(part) for name, values in self.columns.items()}
        columns |= {name: as_values(rows[name][:, part], self.categories.get(name)) for name in self.used}
        for formula in self.formulas:
            found = evaluate(formula, columns)
            # As it will be saved, so that a later formula sees what it would see in a later run.
            with np.errstate(over="ignore"):
                single = found.data.astype(np.float32)
            columns[formula.name] = replace(found, data=np.where(np.isfinite(single), single, np.float32("nan")))
        return columns

    @property
    def used(self) -> list[str]:
        named = {name for each in self.formulas for name in columns_in(each.expression)}
        return [name for name in self.given if name in named]

    def realize(self, batch: Batch, job: Job) -> list[np.ndarray]:
        needed = (name for name in self.given if name in self.names or name in self.used)
        rows = {name: self.given[name][batch.numbers] for name in needed}
        # Indexing has made a copy of each.
        made = rows | {each.name: np.empty((len(batch.numbers), self.count), np.float32) for each in self.formulas}

        def work(start: int, stop: int) -> list[int]:
            part = slice(start, stop)
            columns, kept = self.evaluated(rows, part), self.kept[part]
            for each in self.formulas:
                made[each.name][:, part] = as_stored(columns[each.name])[0]
            undefined = [
                count_undefined(each, columns, np.where(kept, made[each.name][:, part], 0)) for each in self.formulas
            ]
            for name in self.names:
                made[name][:, part][:, ~kept] = np.nan
            return undefined

        for counts in job.chunks(work, self.count, CHUNK_VALUES // len(batch.numbers)):
            batch.tally.update(dict(zip((each.name for each in self.formulas), counts, strict=True)))
        return [made[name].T for name in self.names]

    def conclude(self, tally: Tally, realizations: int, job: Job) -> None:
        for each in self.formulas:
            note_undefined(each, tally[each.name], "simulated value", job)
