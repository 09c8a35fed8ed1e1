"""Soft samples: values that may be biased or imprecise, or come with a deviation or an interval of their own."""

from dataclasses import dataclass, replace

import numpy as np

from orecast.compute.job import Job
from orecast.compute.notes import prefixed
from orecast.data.grid import Targets
from orecast.data.missing import numbers
from orecast.data.samples import Samples
from orecast.errors import InputError, counted, quoted
from orecast.spatial.assays import Assays, checked_values, collect_locations
from orecast.spatial.sites import Sites


@dataclass(frozen=True)
class SoftAssays:
    """Distinct soft samples. What a sample lacks is NaN, or for the ends of an interval infinite."""

    places: Assays
    deviations: np.ndarray
    low: np.ndarray
    high: np.ndarray

    def __len__(self) -> int:
        return len(self.places)

    @property
    def values(self) -> np.ndarray:
        return self.places.values

    @property
    def coords(self) -> np.ndarray:
        """The coordinates, measured from the soft samples' own origin."""
        return self.places.coords

    @property
    def world(self) -> np.ndarray:
        return self.places.world

    @property
    def plain(self) -> np.ndarray:
        """True for samples with a value but no deviation or interval. These need calibrating."""
        return np.isfinite(self.values) & np.isnan(self.deviations) & np.isinf(self.low) & np.isinf(self.high)

    def only(self, keep: np.ndarray) -> "SoftAssays":
        old = self.places
        places = replace(old, coords=old.coords[keep], values=old.values[keep], holes=old.holes[keep])
        return SoftAssays(places, self.deviations[keep], self.low[keep], self.high[keep])

    def under(self, targets: Targets, job: Job) -> tuple[np.ndarray, np.ndarray]:
        """The targets that lie on a soft sample, and those samples."""
        return Sites(targets, self.places, job).on_samples


def collect_soft(samples: Samples, variable: str, extras: tuple[str, str, str], missing: str, job: Job) -> SoftAssays:
    """The usable soft samples, with twins averaged. `extras` name the columns of deviation, low and high."""
    own = job.branch()
    deviations, low, high = (numbers(samples[name], name) if name else np.full(len(samples), np.nan) for name in extras)
    low, high = (np.where(np.abs(end) < 1e30, end, np.nan) for end in (low, high))
    bounded = (np.isfinite(low) | np.isfinite(high)) & samples.located
    values = np.full(len(samples), np.nan)
    if not bounded.all():
        # A row with an interval needs no value, and often has text such as <0.01 in its place.
        rest = samples._rows(np.flatnonzero(~bounded))
        rest.notes = samples.notes
        values[~bounded] = checked_values(rest, variable, missing, own)
    for wrong, fault in ((deviations < 0, "a negative deviation"), (low > high, "an interval whose ends are swapped")):
        if wrong.any():
            raise InputError(
                f"Data row {np.argmax(wrong) + 1} of the soft data has {fault}; mend it, or leave it blank."
            )
    kept = bounded | np.isfinite(values)
    places = collect_locations(Samples(samples.coords[kept]), own)
    if len(places) < np.count_nonzero(kept):
        own.caution(
            f"Merged {counted(np.count_nonzero(kept) - len(places), 'twin')} of {quoted(variable)} to their mean.",
            "soft-twin-samples",
            variable,
        )
    job.add(prefixed("Soft data", own.notes))

    def averaged(column: np.ndarray, blank: float = np.nan) -> np.ndarray:
        given = np.isfinite(column[kept])
        counts, sums = (np.bincount(places.rows[given], each, len(places)) for each in (None, column[kept][given]))
        return np.where(counts > 0, sums / np.maximum(counts, 1), blank)

    places = replace(places, name=variable, values=averaged(values))
    return SoftAssays(places, averaged(deviations), averaged(low, -np.inf), averaged(high, np.inf))
