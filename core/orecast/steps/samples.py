"""The usable samples of a run."""

from dataclasses import dataclass, replace

import numpy as np

from orecast.compute.job import Job
from orecast.data.samples import Samples
from orecast.spatial.assays import Assays, collect_assays
from orecast.spatial.soft import SoftAssays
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

    def only(self, kept: np.ndarray) -> "CleanSamples":
        soft = None if self.soft is None else self.soft.only(kept[self.soft_like])
        return replace(self, assays=self.assays.only(kept), soft=soft or None, soft_like=None)


def clean_variable(samples: Samples, variable: str, missing: str, job: Job) -> CleanSamples:
    """Leave out the rows that have no usable value of one variable, and merge twins."""
    return CleanSamples(samples, collect_assays(samples, variable, missing, job), (variable,))
