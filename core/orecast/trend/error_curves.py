"""The error curves of Wambeke and Benndorf (2016): universal kriging less the trend, shell by shell."""

from dataclasses import dataclass

import numpy as np

from orecast.compute.job import Job
from orecast.errors import InputError, counted, quoted
from orecast.kriging.solver import drift_terms
from orecast.spatial.assays import Assays
from orecast.spatial.ellipsoid import Ellipsoid, rounded
from orecast.trend.patches import patch_size
from orecast.trend.pattern import sampling_pattern, window
from orecast.trend.shells import Shells, random_nodes
from orecast.variogram.model import Model

# A shell is drawn if this many nodes, or a tenth of all, have enough samples in it.
_FEWEST_NODES = 20
# Curves below this share of their peak have reached zero. An exponential structure never quite does.
_ZERO = 0.05


@dataclass(frozen=True)
class ShellLayout:
    """Where the curves are measured. Without an `outermost` ellipsoid, it follows the model and the sampling."""

    shells: int = 10
    nodes: int = 2000
    outermost: Ellipsoid | None = None


@dataclass(frozen=True)
class ErrorCurves:
    """A value per shell that held enough samples."""

    #: The middle of the shell, along the major axis of `outermost`.
    radius: np.ndarray
    #: The root mean square of the signal at the nodes, and what the model says that it should be.
    empirical: np.ndarray
    theoretical: np.ndarray
    #: How many nodes had enough samples in the shell.
    nodes: np.ndarray
    outermost: Ellipsoid
    #: The outer limit of the shell where both curves reach zero, but never too small to fix a trend.
    search: Ellipsoid
    #: False if the curves are still above zero in the last shell.
    closed: bool

    @property
    def largest_deviation(self) -> float:
        return float(np.abs(self.empirical - self.theoretical).max())

    @property
    def summed_deviation(self) -> float:
        return float(np.abs(self.empirical - self.theoretical).sum())

    @property
    def relative_deviation(self) -> float:
        """The summed deviation over the mean of the two curves' sums, which does not favour a pure nugget."""
        return 2 * self.summed_deviation / (float((self.empirical + self.theoretical).sum()) or 1.0)


def error_curves(
    assays: Assays, values: np.ndarray, model: Model, degree: int, job: Job, layout: ShellLayout | None = None
) -> ErrorCurves:
    """The curves of a model of the residual of `values`, under a local trend of this `degree`."""
    return CurveSampler(assays, trend_pattern(assays, degree, job), model, degree, layout or ShellLayout(), job).curves(
        values, model
    )


def trend_pattern(assays: Assays, degree: int, job: Job) -> Ellipsoid:
    """The ellipsoid of the sampling pattern, if there are enough samples to tell a trend from its residual."""
    needed = 20 + 3 * len(drift_terms(degree, assays.dims))
    if len(assays) < needed:
        raise InputError(
            f"{counted(len(assays), 'sample')} of {quoted(assays.name)} cannot tell a trend from its residual; "
            f"give at least {needed}, or work without a trend."
        )
    return sampling_pattern(assays, patch_size(assays.dims), job)


class CurveSampler:
    """Random nodes with shells sized for one model. The error curves of any model can be measured on them."""

    def __init__(
        self, assays: Assays, pattern: Ellipsoid, model: Model, degree: int, layout: ShellLayout, job: Job
    ) -> None:
        self._pattern, self._given, self._job = pattern, layout.outermost is not None, job.quiet()
        outermost = layout.outermost or _tidy(window(assays, pattern, model, 1.25, 1.0))
        nodes = random_nodes(assays, pattern, layout.nodes, job)
        self.shells = Shells(assays, nodes, outermost, layout.shells, degree, job)
        self._fewest = max(min(_FEWEST_NODES, layout.nodes // 10), 1)

    def curves(self, values: np.ndarray, model: Model) -> ErrorCurves:
        self._job.advance(0.0)
        shells, outermost = self.shells, self.shells.outermost
        signals, variances = shells.signals(values, model)
        fixed = np.isfinite(signals)
        nodes = np.bincount(shells.shell[fixed], minlength=shells.count)
        drawn = np.flatnonzero(nodes >= self._fewest)
        if not len(drawn):
            raise InputError(
                "No shell holds enough samples to fix the local trend; use fewer shells, a larger search ellipsoid "
                "or a simpler local_trend."
            )
        empirical, theoretical = (
            np.sqrt(np.bincount(shells.shell[fixed], squares[fixed])[drawn] / nodes[drawn])
            for squares in (signals**2, variances)
        )
        highest = np.maximum(empirical, theoretical)
        above = drawn[highest > max(_ZERO * highest.max(), 1e-6 * model.sill**0.5)]
        reach = min(above.max(initial=-1) + 2, shells.count) / shells.count
        if not self._given:
            dims = shells.assays.dims
            fits = np.linalg.norm(outermost.matrix @ (self._pattern.axes.T * self._pattern.ranges)[:, :dims], 2)
            reach = min(max(reach, float(fits)), 1.0)
        radius = (drawn + 0.5) / shells.count * outermost.ranges[0]
        search = _tidy(outermost.scaled(reach))
        return ErrorCurves(radius, empirical, theoretical, nodes[drawn], outermost, search, drawn[-1] not in above)


def _tidy(ellipsoid: Ellipsoid) -> Ellipsoid:
    return Ellipsoid.of([rounded(each, 3) for each in ellipsoid.ranges], [round(each, 1) for each in ellipsoid.angles])
