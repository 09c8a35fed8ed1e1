"""A result put together again from its columns and its record, whatever format held them."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from orecast.compute.memory import require_memory
from orecast.data.grid import KEPT_SHARE, FilledGrid, Grid, Targets
from orecast.data.realizations import realization_of
from orecast.data.result import Result
from orecast.data.samples import Samples
from orecast.errors import InputError, quoted
from orecast.framework.tool import REGISTRY, Tool
from orecast.io.records.codes import codes_of, named
from orecast.spatial.centres import scattered

#: A point that is within this share of a block from its centre stands for it.
ON_CENTRE = 1e-3


class Rows:
    """Realizations that stay in their own arrays. `rows[:, targets]` copies only those targets.

    `order` gives each target's place in the arrays, or -1 if it has none.
    """

    def __init__(self, arrays: Sequence[np.ndarray] | np.ndarray, order: np.ndarray | None) -> None:
        self._arrays, self._order = arrays, order
        self.shape = (len(arrays), len(arrays[0] if order is None else order))

    def __len__(self) -> int:
        return len(self._arrays)

    def __getitem__(self, index: tuple[slice, Any]) -> np.ndarray:
        places = index[1] if self._order is None else self._order[index[1]]
        with np.errstate(over="ignore"):
            values = np.array([array[places] for array in self._arrays[index[0]]], np.float32)
        if self._order is not None:
            values[:, places < 0] = np.nan
        return values

    def gathered(self) -> np.ndarray:
        """As one array. Each of its own is let go once it is copied."""
        values, self._arrays = np.empty(self.shape, np.float32), list(self._arrays)
        for number in range(len(values)):
            values[number] = self[:1, :]
            del self._arrays[0]
        return values


def own_arrays(result: Result) -> dict[str, np.ndarray]:
    """The targets' arrays to save with a result: not the rest of an earlier run that it partly replaces."""
    runs = result.targets.runs if isinstance(result.targets, FilledGrid) else ()
    replaced = {name for run in runs if not result.arrays.keys().isdisjoint(run) for name in run}
    return {
        name: values
        for name, values in result.target_arrays.items()
        if name not in replaced
        and result.arrays.get(name) is not values
        and (realization_of(name) or [None])[0] not in result.realizations
    }


def recorded_run(record: Mapping[str, Any], notes: Sequence[str] = ()) -> Result:
    """A result with only what a record holds: no targets, arrays or realizations. `notes` are the reader's own."""
    result = Result(Tool(), Samples(np.empty((0, 2)), notes=notes))
    # A record that cannot be read costs its settings, not its numbers.
    with suppress(KeyError, TypeError, ValueError):
        result.tool = REGISTRY[record["tool"]](**record["parameters"])
        result.model, result.notes = str(record["model"]), list(record["notes"])
        result.choices = dict(record["choices"])
    result.categories = recorded_categories(record)
    result.fitted = record["fitted"] if isinstance(record.get("fitted"), dict) else None
    result.crs = record["crs"] if isinstance(record.get("crs"), str) else ""
    return result


def recorded_categories(record: Mapping[str, Any]) -> dict[str, dict[int, str]]:
    """The names by code of each coded array. JSON has made text of the codes."""
    try:
        coded = record.get("categories", {}).items()
        return {array: {int(code): str(name) for code, name in names.items()} for array, names in coded}
    except (AttributeError, TypeError, ValueError):
        raise InputError("The input's record of its rock types is damaged; save the result again.") from None


def listed_in(record: Mapping[str, Any], key: str) -> list[str]:
    """A record's list of names, or none if it has no such list."""
    names = record.get(key)
    return [name for name in names if isinstance(name, str)] if isinstance(names, list | tuple) else []


def restored(columns: Mapping[str, np.ndarray], record: Mapping[str, Any]) -> dict[str, np.ndarray]:
    """The columns of an output of ours, under their real names and with NaN for the format's code for a blank."""
    names, blank = record.get("names"), record.get("blank")
    real = {name: str(each) for name, each in names.items()} if isinstance(names, dict) else {}
    return {
        real.get(name, name): np.where(values == blank, np.nan, values) if blank and values.dtype != object else values
        for name, values in columns.items()
    }


def with_names(columns: Mapping[str, np.ndarray], record: Mapping[str, Any]) -> dict[str, np.ndarray]:
    """The columns, with names in place of the codes that the record explains. Realizations stay as they are."""
    # The targets' own columns may be called like a variable, and have other codes.
    coded = {*listed_in(record, "arrays"), *listed_in(record, "coded")} - {*listed_in(record, "named")}
    return dict(columns) | {
        name: named(columns[name], names)
        for name, names in recorded_categories(record).items()
        if name in coded and name in columns and columns[name].dtype != object
    }


def recorded_grid(grid: Grid, columns: Mapping[str, np.ndarray], record: Mapping[str, Any]) -> Grid:
    """A GSLIB grid of ours has its exact corner, its levels, and masked blocks, which are blank in every column."""
    try:
        exact = Grid(**record["grid"])
    except (KeyError, TypeError, ValueError):
        return grid
    given, recorded = ([*each.origin[: grid.dims], *each.cell[: grid.dims]] for each in (grid, exact))
    same = (*grid.shape, 1)[:3] == (*exact.shape, 1)[:3] and len(given) == len(recorded)
    if not same or not np.allclose(given, recorded, rtol=0, atol=1e-7 * min(grid.cell)):
        return grid
    if not record.get("masked"):
        return exact
    return exact.with_mask(np.any([values != record.get("blank") for values in columns.values()], axis=0))


def stored_result(
    targets: Targets,
    columns: Mapping[str, np.ndarray],
    record: Mapping[str, Any],
    notes: Sequence[str] = (),
    *,
    level: float = 0.0,
    series: Mapping[str, np.ndarray] | None = None,
) -> Result:
    """`columns` have a value per target. The realizations, as `Rows`, are those among them and the `series`.

    Points that are the centres of blocks of the record's grid become that grid. A 2D grid lies at `level`.
    """
    numbered: dict[str, dict[int, np.ndarray]] = {}
    others, categories = {}, recorded_categories(record)
    made, spelt = {KEPT_SHARE, *listed_in(record, "arrays")}, categories.keys() & listed_in(record, "named")
    crs = getattr(targets, "crs", "")
    if isinstance(targets, Grid) and "blank" in record:
        targets = recorded_grid(targets, columns, record)
    for name, values in restored(columns, record).items():
        found = realization_of(name)
        if name in listed_in(record, "sizes"):
            continue
        if (subject := found[0] if found else name) in spelt and (found or name in made):
            values = codes_of(values, categories[subject], name)
        if found:
            if values.dtype.kind not in "biuf":
                raise InputError(f"The realization {quoted(name)} holds text; correct it, or save the result again.")
            numbered.setdefault(found[0], {})[found[1]] = values
        else:
            others[name] = values
    notes = [*notes]
    for variable, rows in numbered.items():
        if len(rows) < max(rows):
            notes.append(f"Only {len(rows):,} of the first {max(rows):,} realizations of {variable} are in the input.")
    order = None
    if isinstance(targets, Samples) and (blocks := blocks_at(targets, record.get("grid"))):
        targets, order = blocks
        others = {name: scattered(values, order) for name, values in others.items()}
    result = recorded_run(record, notes)
    every: dict[str, Any] = {variable: [rows[number] for number in sorted(rows)] for variable, rows in numbered.items()}
    realizations: dict[str, Any] = {name: Rows(rows, order) for name, rows in {**every, **(series or {})}.items()}
    own = with_names({name: values for name, values in others.items() if name not in made}, record)
    result.realizations, result.arrays = realizations, {name: others[name] for name in others if name in made}
    result.categories = {name: names for name, names in categories.items() if name not in listed_in(record, "coded")}
    result.crs = crs = crs or result.crs
    if isinstance(targets, Grid):
        result.targets = FilledGrid(targets, own, level=level, crs=crs)
    else:
        result.targets = Samples(targets.coords, own, crs=crs)
    return result


def blocks_at(points: Samples, layout: Any) -> tuple[Grid, np.ndarray] | None:
    """The grid masked to the points and each block's point, if every point is the centre of a block of its own."""
    try:
        grid = Grid(**layout)
    except (TypeError, ValueError):
        return None
    require_memory(9.0 * len(grid), f"The input's {len(grid):,} blocks", "delete its record, to use its rows as points")
    rows = np.flatnonzero(points.located)
    coords = np.pad(points.coords[rows], ((0, 0), (0, 3 - points.dims)))
    if not len(rows) or np.ptp(coords[:, grid.dims :], axis=0).any():
        return None
    steps = (coords[:, : grid.dims] - grid.origin) @ grid.axes.T / grid.cell - 0.5
    nearest = np.round(steps)
    if np.abs(steps - nearest).max() > ON_CENTRE or (nearest < 0).any() or (nearest >= grid.shape).any():
        return None
    order = np.full(len(grid), -1)
    order[np.ravel_multi_index(tuple(nearest.astype(np.int64).T), grid.shape, order="F")] = rows
    if np.count_nonzero(order >= 0) < len(rows):
        return None
    return grid if len(rows) == len(grid) else grid.with_mask(order >= 0), order
