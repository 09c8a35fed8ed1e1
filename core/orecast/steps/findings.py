"""What the modelling of a deposit, or of one domain, leaves for the checks and the report."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from orecast.data.figures import Section
from orecast.data.result import Result
from orecast.fitting.check import Skill
from orecast.spatial.assays import Assays
from orecast.spatial.orientation import Orientation
from orecast.steps.models import CheckedModel, LocalAnisotropy
from orecast.steps.uncertainty import Fan
from orecast.transforms.decluster import Declustering
from orecast.variogram.model import Model

Columns = dict[str, np.ndarray]


@dataclass(frozen=True)
class ModelledVariable:
    """One variable's assays, weights and variogram model. The model is of `values`, which may be normal `scores`."""

    assays: Assays
    declustering: Declustering
    values: np.ndarray
    model: Model
    scores: bool = False
    #: How well each candidate predicted holes that were left out, with this model first.
    skills: Mapping[str, Skill] = field(default_factory=dict)
    #: Whether a trend with depth was taken off the `values`.
    residual: bool = False
    local: LocalAnisotropy | None = None

    @property
    def orientation(self) -> Orientation | None:
        """How the model is turned at each place, if it is."""
        return self.local.orientation if self.local else None


def modelled(found: CheckedModel, assays: Assays, weights: Declustering, scores: np.ndarray | None) -> ModelledVariable:
    """The variable whose normal `scores`, or without any its own values, have this model."""
    values, trend = assays.values if scores is None else scores, found.choice and found.choice.trend
    if trend:
        values = values - trend.at(assays.coords)
    return ModelledVariable(
        assays, weights, values, found.model, scores is not None, found.skills, bool(trend), found.local
    )


@dataclass(frozen=True)
class Findings:
    """The model and the report of one run of a method. A domain whose samples are all equal has neither."""

    #: The variogram models as text, a line each.
    model: str = ""
    variables: Sequence[ModelledVariable] = ()
    #: The variable or score whose variogram shows how well the model fits, if there is one.
    fitted_to: ModelledVariable | None = None
    tables: dict[str, Columns] = field(default_factory=dict)
    #: Makes the report of a run without domains.
    describe: Callable[[Result], list[Section]] | None = None
    #: For a simulation, the models and the weights that the realizations of the first variable or score had.
    fan: Fan | None = None
