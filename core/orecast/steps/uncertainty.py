"""Which parts of the model differ between realizations, and what the run says of that."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from orecast.compute.job import Job
from orecast.fitting.drilling import Drilling
from orecast.fitting.fan import model_fan
from orecast.settings.simulation import SOURCES, UNCERTAINTY, RunSettings
from orecast.simulation.noise import stream
from orecast.simulation.resampling import HoleBootstrap
from orecast.simulation.sources import HISTOGRAM, TAIL, TREND, VARIOGRAM
from orecast.variogram.model import Model

#: The realizations take so many variogram models in turn. Each costs a search and a solve for every target.
MODELS = 8
_FAN = 121
_NEVER = "sampling, assaying, density and the choice of domains"


@dataclass(frozen=True)
class Doubts:
    """Whether the realizations vary in their `histogram`, and in their `variogram`."""

    histogram: bool
    variogram: bool
    seed: int

    @classmethod
    def of(cls, settings: RunSettings, fitted: bool) -> "Doubts":
        level = settings.uncertainty if settings.uncertainty != "auto" else "all" if fitted else "none"
        return cls(level != "none", level == "all", settings.seed)

    def groups(self, paths: int) -> int:
        return -(-paths // MODELS) * MODELS if self.variogram else paths

    def models(
        self, drilling: Drilling, values: np.ndarray, model: Model, job: Job, grades: np.ndarray | None = None
    ) -> list[Model]:
        """The models that the realizations take in turn, round the `model` of these roughly normal values."""
        if not self.variogram:
            return [model]
        # Each variable and domain gets its own order, or all their long ranges would fall in one realization.
        own = int(abs(float(values[0])) * 1e4) + len(values)
        return model_fan(drilling, values, model, MODELS, stream(self.seed, _FAN, own), job, grades)


@dataclass(frozen=True)
class Fan:
    """What one field's realizations were drawn with, for the report."""

    models: Sequence[Model]
    bootstrap: HoleBootstrap | None
    with_trend: bool = False
    #: Whether each of the `MODELS` groups of realizations shares one histogram.
    grouped: bool = False
    #: Whether it is sequential Gaussian simulation.
    sequential: bool = False


def record_grades(fans: Sequence[Fan], left_out: Sequence[str], rocks: bool | None, job: Job) -> None:
    """Say what varies. `rocks` is None without simulated rock types, and else whether their proportions vary."""
    resampled = any(each.bootstrap for each in fans)
    parts = {
        VARIOGRAM: any(len(each.models) > 1 for each in fans),
        HISTOGRAM: resampled,
        TAIL: resampled,
        **({TREND: resampled, "the shape of the trend": False} if any(each.with_trend for each in fans) else {}),
        **dict.fromkeys(left_out, False),
        **({} if rocks is None else {"the rock types' proportions": rocks, "the rock types' variograms": False}),
    }
    _record(parts, job)


def record_rock_types(doubts: Doubts, job: Job) -> None:
    _record({"the proportions": doubts.histogram, "the rule and the fields' variograms": False}, job)


def _record(parts: Mapping[str, bool], job: Job) -> None:
    varied, exact = ([name for name, varies in parts.items() if varies == side] for side in (True, False))
    differ = f"by chance, and in {', '.join(varied)}" if varied else "only by chance"
    job.choices[UNCERTAINTY] = (
        f"the realizations differ {differ}; they leave out the uncertainty of {', '.join([*exact, _NEVER])}"
    )


def group_source(fans: Sequence[Fan]) -> tuple[int, str]:
    """How many groups the realizations fall in, and what differs between those."""
    models = max(len(each.models) for each in fans)
    if not any(each.grouped for each in fans):
        return models, VARIOGRAM
    return MODELS, "the histogram and the variogram together" if models > 1 else HISTOGRAM


def record_sources(shares: Mapping[str, float], name: str, job: Job) -> None:
    if shares:
        listed = ", ".join(f"{share:.0%} from {source}" for source, share in shares.items())
        job.choices[SOURCES] = f"of the variance of the total of {name}, about {listed}"
