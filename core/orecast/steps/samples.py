"""The usable samples of a run."""

from dataclasses import dataclass, replace

import numpy as np

from orecast.compute.job import Job
from orecast.data.codes import is_listed
from orecast.data.grid import Grid
from orecast.data.headers import is_depth_name, is_usual_name
from orecast.data.lengths import assayed_columns
from orecast.data.samples import Samples
from orecast.settings.assays import AssaySettings
from orecast.spatial.assays import Assays, collect_assays, collect_locations
from orecast.spatial.ellipsoid import Ellipsoid
from orecast.spatial.reach import sample_distance, within
from orecast.spatial.sites import Sites
from orecast.spatial.soft import SoftAssays
from orecast.spatial.support import with_lengths
from orecast.transforms.closure import FILLER, Closure


@dataclass(frozen=True)
class CleanSamples:
    """The usable `assays` of the input `samples`. Those of a composition are closed, with any filler last."""

    samples: Samples
    assays: Assays
    variables: tuple[str, ...]
    closure: Closure | None = None
    soft: SoftAssays | None = None
    #: For each soft sample, the hard one whose domain it takes.
    soft_like: np.ndarray | None = None
    #: For a domain with soft boundaries, the `assays` followed by those that other domains lend it, in one frame.
    with_lent: Assays | None = None

    @property
    def informing(self) -> Assays:
        """The assays that condition an estimate. Only `assays` give the histogram, the weights and the model."""
        return self.assays if self.with_lent is None else self.with_lent

    @property
    def lent(self) -> slice:
        """The places of the lent assays among the `informing` ones."""
        return slice(len(self.assays), None)

    @property
    def names(self) -> tuple[str, ...]:
        """The variables that a simulation gives."""
        return (*self.variables, FILLER) if self.closure else self.variables

    def in_own_units(self) -> np.ndarray:
        """The values in the units that they were given in, with a column for each of `names`."""
        values = self.assays.values.reshape(len(self.assays), -1)
        return self.closure.in_own_units(values) if self.closure else values

    def variable(self, place: int) -> Assays:
        return replace(self.assays, name=self.names[place], values=np.ascontiguousarray(self.in_own_units()[:, place]))

    def only(self, kept: np.ndarray, lent: np.ndarray | None = None) -> "CleanSamples":
        """The assays that are `kept`, which any `lent` ones inform."""
        soft = None if self.soft is None else self.soft.only(kept[self.soft_like])
        own = self.assays.only(kept)
        with_lent = None if lent is None else _followed_by(own, self.assays, lent)
        return replace(self, assays=own, soft=soft or None, soft_like=None, with_lent=with_lent)


def _followed_by(own: Assays, every: Assays, lent: np.ndarray) -> Assays:
    coords = np.r_[own.coords, own.local(every.world[lent])]
    return replace(
        own,
        coords=coords,
        values=np.r_[own.values, every.values[lent]],
        holes=np.r_[own.holes, every.holes[lent]],
        lengths=None if every.lengths is None else np.r_[own.lengths, every.lengths[lent]],
        dims=3 if coords[:, 2].any() else 2,
    )


def clean_variable(settings: AssaySettings, samples: Samples, variable: str, job: Job) -> CleanSamples:
    """Leave out the rows that have no usable value of one variable, merge twins, and find the lengths."""
    assays = collect_assays(samples, variable, settings.missing, job)
    return CleanSamples(samples, with_lengths(assays, samples, settings.lengths, job), (variable,))


def note_unassayed_reach(samples: Samples, grid: Grid, kept: np.ndarray, reach: Ellipsoid, job: Job) -> None:
    """A caution if some `kept` blocks are within `reach` only of rows that have no assay, such as a rock log's."""
    numeric = [name for name, values in samples.arrays.items() if values.dtype != object]
    names = assayed_columns(samples) or list(filter(samples.lineage.units.is_grade, numeric))
    names = names or [name for name in numeric if not (is_usual_name(name) or is_depth_name(name))]
    valued = np.any(
        [np.isfinite(samples[name]) & ~is_listed(samples[name]) for name in names if name in numeric], axis=0
    )
    if not (valued & samples.located).any() or valued[samples.located].all():
        return
    places, blocks = collect_locations(samples, job.branch(), valued), np.flatnonzero(kept).astype(np.int32)
    far = np.count_nonzero(~within(sample_distance(places, Sites(grid, places, job), blocks, reach, job)))
    if far > 0.01 * len(blocks):
        job.caution(
            f"{far:,} of the {len(blocks):,} blocks that are kept ({far / len(blocks):.0%}) are within max_distance "
            "only of rows with no assay, such as logged rock. That suits rock types, but it adds tonnes that no assay "
            "supports; for grades, name the variable in the parameter assayed.",
            "targets-near-unassayed",
        )
