"""What a tool gives back."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from orecast.compute.memory import require_memory
from orecast.spatial.grid import Grid, Targets
from orecast.spatial.samples import Samples
from orecast.tools._parameters import Held, Values
from orecast.version import __version__

if TYPE_CHECKING:
    from orecast.tools._tool import Tool

#: The array that says how much of each block its realizations stand for. It must travel with them.
KEPT_SHARE = "kept_share"
#: The array of a sub-blocked model that holds each block's volume.
BLOCK_VOLUME = "block_volume"
#: The choice that records that a run was given soft data, which no saved result holds.
SOFT_INPUT = "Soft data given"


def realization_name(variable: str, number: int) -> str:
    return f"{variable}_realization_{number}"


def realization_of(name: str) -> tuple[str, int] | None:
    """The variable and the number, if this is the name of a realization."""
    match = re.fullmatch(r"(.+)_realization_([1-9][0-9]{0,8})", name, re.DOTALL)
    return (match[1], int(match[2])) if match else None


def _as_names(codes: np.ndarray, names: Mapping[int, str]) -> np.ndarray:
    named = np.full(len(codes), "", object)
    for code, text in names.items():
        named[codes == code] = text
    return named


def _named_realizations(tool: "Tool", realizations: Mapping[str, Any]) -> list[tuple[str, int]]:
    """The variable and number of each of these realizations that a parameter names."""
    texts = (given for each in tool.parameters() if isinstance(given := getattr(tool, each.name), str))
    return [found for found in map(realization_of, texts) if found and found[1] <= len(realizations.get(found[0], ()))]


class FilledGrid(Grid):
    """A block model with arrays of its own, such as densities.

    `runs` lists those that each earlier run made. In 2D, `level` is the elevation at which it is drawn.
    `rows` gives the block of each row of the file that it was read from.
    """

    def __init__(
        self,
        grid: Grid,
        arrays: Mapping[str, np.ndarray],
        runs: Sequence[Collection[str]] = (),
        level: float = 0.0,
        *,
        notes: Sequence[str] = (),
        rows: np.ndarray | None = None,
        crs: str = "",
    ) -> None:
        super().__init__(grid.origin, grid.cell, grid.shape, grid.azimuth, grid.mask)
        self.arrays, self.runs, self.level, self.notes = dict(arrays), runs, level, tuple(notes)
        self.rows, self.crs = rows, crs

    def with_mask(self, mask: ArrayLike | None) -> "FilledGrid":
        grid = super().with_mask(mask)
        return FilledGrid(grid, self.arrays, self.runs, self.level, notes=self.notes, rows=self.rows, crs=self.crs)


@dataclass(repr=False, eq=False)
class Result:
    """The outcome of `tool.run(samples, targets)`."""

    tool: "Tool"
    samples: Samples
    #: Where `arrays` and `realizations` lie: the targets given or made, or None if the tool has none.
    targets: Targets | None = None
    #: A value per target; NaN where it is masked or out of reach.
    arrays: dict[str, np.ndarray] = field(default_factory=dict)
    #: A value per input row; NaN where the row was left out.
    sample_arrays: dict[str, np.ndarray] = field(default_factory=dict)
    #: Per variable, a float32 array of realizations by targets.
    realizations: dict[str, np.ndarray] = field(default_factory=dict)
    #: Per table, its columns.
    tables: dict[str, dict[str, np.ndarray]] = field(default_factory=dict)
    #: The variogram model used, as text. Several have a line each.
    model: str = ""
    #: For each array or variable of realizations that holds codes, the names by code.
    categories: dict[str, dict[int, str]] = field(default_factory=dict)
    #: What was dropped, merged, chosen or doubtful.
    notes: list[str] = field(default_factory=list)
    #: Every choice that shaped the result, by topic, whether given or automatic.
    choices: dict[str, str] = field(default_factory=dict)
    #: The soft samples given, for a tool that takes them.
    soft: Samples | None = None
    #: A fitted transform, as plain data with a format number. It is saved with every output.
    fitted: dict[str, Any] | None = None
    #: The coordinate system of the inputs, if any of them states one.
    crs: str = ""
    #: For targets along drill holes, the two ends of each, to draw them as lines.
    segments: np.ndarray | None = None
    #: The tool's further inputs that were given, by name.
    inputs: dict[str, Any] = field(default_factory=dict)
    # What the tool's report sections need from the run.
    _workings: Any = None
    # The result whose realizations the tool is reading, and afterwards only that result's provenance.
    _source: "Result | None" = None
    _source_record: dict[str, Any] | None = None

    @property
    def target_arrays(self) -> dict[str, np.ndarray]:
        """The arrays that the targets came with."""
        return dict(self.targets.arrays) if isinstance(self.targets, Samples | FilledGrid) else {}

    def _as_targets_for(self, tool: "Tool") -> tuple[Targets | None, list[str]]:
        """Its targets, with those realizations in a store that will be needed; and a note on the others."""
        stored: dict[str, Any] = {
            name: rows for name, rows in self.realizations.items() if not isinstance(rows, np.ndarray)
        }
        # Scores wait for their inverse.
        scores = [name for name in stored if re.fullmatch(r"score_[0-9]+", name)]
        needed = [(name, number) for name in scores for number in range(1, len(stored[name]) + 1)]
        needed += (named := _named_realizations(tool, self.realizations))
        size = 12.0 * len(self.targets or ()) * len(needed)
        require_memory(size, "The targets' realizations", "simulate all the variables in one run, with a store")
        read = {realization_name(name, number): self.realizations[name][number - 1] for name, number in needed}
        for name, number in (each for each in dict.fromkeys(named) if each[0] in self.categories):
            key = realization_name(name, number)
            read[key] = _as_names(read[key], self.categories[name])
        left = ", ".join(name for name in stored if name not in scores)
        note = f"The targets' realizations of {left} stay in their store; only one that a parameter names is used."
        return self._as_targets(read), [note] * bool(left)

    def _as_targets(self, more: Mapping[str, np.ndarray] | None = None) -> Targets | None:
        """Its targets, carrying all that it gave them but realizations in a store. Codes become names."""
        arrays = self.target_arrays | self.arrays
        for name in self.categories.keys() & self.arrays.keys():
            arrays[name] = _as_names(self.arrays[name], self.categories[name])
        arrays = {
            name: each for name, each in arrays.items() if (realization_of(name) or "_")[0] not in self.realizations
        }
        for variable, rows in self.realizations.items():
            if isinstance(rows, np.ndarray):
                arrays |= {realization_name(variable, number): row for number, row in enumerate(rows, 1)}
        arrays |= more or {}
        if isinstance(self.targets, Samples):
            return Samples(self.targets.coords, arrays, self.targets.holes, crs=self.crs)
        level, order = getattr(self.targets, "level", 0.0), getattr(self.targets, "rows", None)
        return self.targets and FilledGrid(self.targets, arrays, level=level, rows=order, crs=self.crs)

    def _as_samples(self) -> Samples:
        """The points that it made, or else its own samples with what it gave them."""
        if not self.tool.takes_targets and isinstance(made := self._as_targets(), Samples):
            return made
        return Samples(self.samples.coords, self.samples.arrays | self.sample_arrays, self.samples.holes, crs=self.crs)

    @property
    def provenance(self) -> dict[str, Any]:
        """What made this result, ready for JSON. Every output records it."""
        values = {each.name: getattr(self.tool, each.name) for each in fields(self.tool)}
        return {
            "version": __version__,
            "tool": type(self.tool).__name__,
            "parameters": {
                name: repr(each) if isinstance(each, Values | Held) else each for name, each in values.items()
            },
            "model": self.model,
            "choices": dict(self.choices),
            "notes": list(self.notes),
            **({"categories": self.categories} if self.categories else {}),
            **({"crs": self.crs} if self.crs else {}),
            **({"fitted": self.fitted} if self.fitted else {}),
            **({"source": self._source_record} if self._source_record else {}),
        }

    def __repr__(self) -> str:
        parts = ("arrays", "sample_arrays", "realizations", "tables")
        held = [f"{part} {list(getattr(self, part))}" for part in parts if getattr(self, part)]
        return f"<Result of {type(self.tool).__name__}: {', '.join([*held, f'{len(self.notes)} notes'])}>"
