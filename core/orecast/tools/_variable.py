"""Parameters and steps shared by the tools that model assays."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from orecast.compute.job import Job
from orecast.data.result import Result
from orecast.data.samples import Samples
from orecast.errors import InputError
from orecast.framework.parameters import parameter, threads_parameter
from orecast.framework.tool import Tool
from orecast.spatial.ellipsoid import Ellipsoid, number_text
from orecast.variogram.model import Model

if TYPE_CHECKING:
    from orecast.spatial.assays import Assays
    from orecast.spatial.search import Search
    from orecast.spatial.sites import Sites
    from orecast.spatial.soft import SoftAssays
    from orecast.transforms.closure import Closure
    from orecast.transforms.decluster import Declustering


@dataclass(frozen=True)
class Workings:
    """What a run keeps for its report. `modelled` are the values or scores that `model` describes."""

    assays: Assays
    declustering: Declustering
    modelled: np.ndarray
    model: Model
    scores: bool = False


@dataclass(frozen=True)
class Sampled:
    """The usable assays of `samples`. Those of a composition are closed, with the filler last if there is one."""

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
        from orecast.transforms.closure import FILLER

        return (*self.variables, FILLER) if self.closure else self.variables

    def in_own_units(self) -> np.ndarray:
        """A column for each of `names`."""
        values = self.assays.values.reshape(len(self.assays), -1)
        return self.closure.in_own_units(values) if self.closure else values

    def variable(self, place: int) -> Assays:
        return replace(self.assays, name=self.names[place], values=np.ascontiguousarray(self.in_own_units()[:, place]))

    def only(self, kept: np.ndarray) -> Sampled:
        soft = None if self.soft is None else self.soft.only(kept[self.soft_like])
        return replace(self, assays=self.assays.only(kept), soft=soft or None, soft_like=None)


@dataclass(frozen=True, kw_only=True)
class Weighing(Tool):
    """A tool that cleans and declusters assays."""

    missing: str = parameter(
        "auto",
        list_separator=",",
        label="Missing-value codes",
        group="Data",
        advanced=True,
        help="Numbers that mean 'not assayed': a list, none, or auto, which leaves out -9, -99, -999 and the like "
        "where they stand apart from the other values.",
    )
    decluster: bool = parameter(
        True,
        label="Decluster",
        group="Transform",
        help="Give less weight to densely sampled ground in the mean and the histogram.",
    )
    decluster_cell: tuple[float, ...] = parameter(
        (),
        label="Declustering cell",
        group="Transform",
        unit="length",
        minimum=1e-9,
        maximum=1e15,
        advanced=True,
        needs=("decluster", True),
        help="Its width; or width and height; or x, y and z. Leave empty to choose it from a scan.",
    )
    threads: int = threads_parameter()

    def _declustering(self, assays: Assays, job: Job, used: bool = True) -> Declustering:
        """The weights, or equal ones if the run has no use for any."""
        from orecast.transforms.decluster import Declustering, decluster

        if len(self.decluster_cell) > 3:
            raise InputError("The declustering cell has more than three sizes; give its width, or x, y and z.")
        if not used and (self.decluster_cell or not self.decluster):
            job.note("The declustering parameters are unused: this run needs neither a mean nor a histogram.")
        if not (used and self.decluster):
            job.choices["Declustering"] = "none"
            return Declustering.equal(len(assays))
        found = decluster(assays, job, self.decluster_cell)
        job.choices["Declustering"] = "equal weights: the samples form a regular pattern"
        if found.cell:
            cell = " by ".join(map(number_text, found.cell[: assays.dims]))
            means = f"the mean of {assays.name} goes from {assays.values.mean():.4g} to {found.mean(assays.values):.4g}"
            job.choices["Declustering"] = (
                f"cells of {cell}, {'as given' if self.decluster_cell else 'from a scan'}; {means}"
            )
            if (heaviest := found.weights.max()) > max(0.05, 10 / len(assays)):
                job.note(f"One sample holds {heaviest:.0%} of the weight; a smaller decluster_cell gives it less.")
            if not self.decluster_cell:
                job.note(f"Declustered with cells of {cell}, chosen from a scan; {means}.")
        return found


@dataclass(frozen=True, kw_only=True)
class AssayTool(Weighing):
    """A tool that also gives them a variogram model."""

    model: str = parameter(
        "",
        label="Variogram model",
        group="Model",
        help="As in '0.1 nugget + 0.9 spherical(130, 75, 7; 90, -20, 0)': each part's own sill, its ranges, and its "
        "azimuth, dip and third angle. With normal scores, the model of the scores. Leave empty to fit one.",
    )

    def _checked_model(self, text: str, assays: Assays, values: np.ndarray, scores: bool, job: Job) -> Model:
        """The model of this text, checked against the values, or else a fitted one."""
        if not text.strip():
            return self._fit(assays, values, scores, job)
        model = _suited(Model.parse(text), float(values.var()), scores, job)
        if assays.dims == 2 and any(any(each.ellipsoid.angles[1:]) for each in model.structures):
            job.note("The model dips but the samples are in 2D, so only its horizontal cut is used.")
        return model

    def _fit(self, assays: Assays, values: np.ndarray, scores: bool, job: Job) -> Model:
        from orecast.variogram.fit import fit_model

        return fit_model(assays, values, job, scores)


@dataclass(frozen=True, kw_only=True)
class VariableTool(AssayTool):
    variable: str = parameter(kind="column", label="Variable", group="Data", help="The column of the samples to use.")

    def _assays(self, result: Result, job: Job) -> Assays:
        from orecast.spatial.assays import collect_assays

        if self.model.strip() and not getattr(self, "domain", ""):
            Model.parse(self.model)  # a slip of the pen should not wait for the slow steps
        return collect_assays(result.samples, self.variable, self.missing, job)

    def _model(self, result: Result, assays: Assays, values: np.ndarray, scores: bool, job: Job) -> Model:
        """The given or a fitted model, recorded in `result`."""
        model = self._checked_model(self.model, assays, values, scores, job)
        self._record(result, model, f"the normal scores of {self.variable}" if scores else self.variable, job)
        return model

    def _record(self, result: Result, model: Model, subject: str, job: Job) -> None:
        result.model, source = str(model), "given" if self.model.strip() else "fitted"
        job.choices["Variogram model"] = f"{source}, of {subject}; total sill {model.sill:,g}"
        if source == "fitted":
            job.note(f"Fitted a model to {subject}: {model}.")


def _suited(model: Model, variance: float, scores: bool, job: Job) -> Model:
    if scores and not 0.5 <= model.sill <= 2:
        job.note(
            f"The model's total sill is {model.sill:g}, but normal scores have a variance of 1, so its sills were "
            "scaled to sum to 1; a model fitted to the scores would be better."
        )
        return model.scaled(1 / model.sill, 6)
    if scores and abs(model.sill - 1) > 0.05:
        job.note(
            f"The model's total sill is {model.sill:g}, not 1, so realizations will not match the samples' histogram."
        )
    if not scores and not 1e-20 <= model.sill / variance <= 1e20:
        raise InputError(
            f"The model's total sill cannot be that of values with a variance of {variance:.3g}; rescale it."
        )
    if not scores and not 1 / 4 <= model.sill / variance <= 4:
        job.note(
            f"The model's total sill ({model.sill:g}) is far from the samples' variance ({variance:.4g}); check that "
            "it is a model of these values and not of their scores, or variances will be wrong."
        )
    return model


@dataclass(frozen=True, kw_only=True)
class Searching(AssayTool):
    """A tool that computes each target from its neighbours."""

    takes_targets = True

    neighbours: int = parameter(
        24,
        label="Neighbours",
        group="Search",
        minimum=1,
        maximum=2**31 - 1,
        help="The most points used for one target. More are slower, and follow the model more closely.",
    )
    radius: float | None = parameter(
        None,
        label="Search radius",
        group="Search",
        unit="length",
        minimum=1e-9,
        maximum=1e15,
        help="Along the model's major axis; the other axes follow its anisotropy. A target with no sample that near is "
        "left blank. Leave empty for no limit.",
    )
    search: str = parameter(
        "",
        label="Search ellipsoid",
        group="Search",
        advanced=True,
        help="Radii and angles, as in '200, 100, 10; 45, 0, 0', instead of a radius and the model's anisotropy.",
    )
    max_per_hole: int = parameter(
        0,
        label="Most per hole",
        group="Search",
        minimum=0,
        maximum=2**31 - 1,
        advanced=True,
        help="The most neighbours from one drill hole; 0 is no limit.",
    )
    max_per_octant: int = parameter(
        0,
        label="Most per octant",
        group="Search",
        minimum=0,
        maximum=2**31 - 1,
        advanced=True,
        help="The most neighbours from one octant of the search ellipsoid (a quadrant in 2D); 0 is no limit.",
    )

    def _sites(self, result: Result, assays: Assays, job: Job) -> Sites:
        from orecast.spatial.sites import Sites

        if self.search.strip() and self.radius is not None:
            raise InputError("Both a radius and a search ellipsoid are given; keep one of them.")
        if self.max_per_hole and (assays.holes < 0).all():
            raise InputError(
                "The samples name no holes, so max_per_hole cannot apply; name the hole column, or set it to 0."
            )
        assert result.targets is not None  # nosec: for the type checker
        return Sites(result.targets, assays, job)

    def _search(self, assays: Assays, sites: Sites, model: Model, job: Job) -> Search:
        """The search. Targets that it cannot reach are taken out of `sites`."""
        from orecast.spatial.reach import drop_unreachable, note_far_targets
        from orecast.spatial.search import Search

        ellipsoid = Ellipsoid.parse(self.search) if self.search.strip() else model.anisotropy
        if self.radius is not None:
            ellipsoid = ellipsoid.scaled(self.radius / ellipsoid.ranges[0])
        bounded = self.radius is not None or bool(self.search.strip())
        search = Search(self.neighbours, ellipsoid, bounded, self.max_per_hole, self.max_per_octant)
        job.choices["Search"] = str(search)
        longest_hole = int(np.bincount(assays.holes[assays.holes >= 0]).max(initial=0))
        for name, most in (("max_per_hole", min(self.neighbours, longest_hole)), ("max_per_octant", self.neighbours)):
            if 0 < most <= getattr(self, name):
                job.note(f"The parameter {name} is unused: no search can exceed it.")
        drop_unreachable(assays, sites, search, job)
        note_far_targets(assays, sites, [each.ellipsoid for each in model.structures], job)
        return search


@dataclass(frozen=True, kw_only=True)
class SearchTool(Searching, VariableTool):
    """The same, for one variable."""
