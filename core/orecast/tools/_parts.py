"""Parameters and steps shared by the tools that transform several variables together."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from orecast.compute.job import Job
from orecast.data.samples import Samples
from orecast.errors import InputError
from orecast.framework.parameters import parameter
from orecast.tools._variable import Sampled, Weighing

if TYPE_CHECKING:
    from orecast.transforms.anamorphosis import Fit
    from orecast.transforms.closure import Closure
    from orecast.transforms.decluster import Declustering


def total_parameter(blank: str) -> Any:
    return parameter(
        None,
        label="Total",
        group="Data",
        minimum=1e-12,
        maximum=1e15,
        help=f"What the parts and a filler sum to: 100 for percent, 1 for fractions. Leave empty {blank}.",
    )


@dataclass(frozen=True, kw_only=True)
class PartsTool(Weighing):
    units: str = parameter(
        "",
        list_separator=",",
        label="Units",
        group="Data",
        help="Of each part, as in '%, %, ppm': %, ppm, g/t, ppb or fraction. Results keep them. Leave empty if all "
        "are in the unit of the total.",
    )
    detection_limits: tuple[float, ...] = parameter(
        (),
        label="Detection limits",
        group="Data",
        minimum=0,
        advanced=True,
        help="Of each part, in its own unit; 0 for none. Lower values, zeros too, become 65% of the limit.",
    )
    sigma0: float = parameter(
        0.1,
        label="Kernel width",
        group="Transform",
        minimum=0.02,
        maximum=10,
        advanced=True,
        help="Of the flow's kernels, in standard deviations. Narrower ones keep results closer to the samples' values.",
    )
    passes: int = parameter(
        1,
        label="Passes",
        group="Transform",
        minimum=1,
        maximum=10,
        advanced=True,
        help="How often the flow is applied. Each pass makes the scores more normal, and costs as much again.",
    )
    widen: bool = parameter(
        True,
        label="Widen simulated scores",
        group="Transform",
        advanced=True,
        help="The samples' scores vary less than the flow expects, so realizations would too. This restores their "
        "spread before the inverse, except at the samples.",
    )
    maf: str = parameter(
        "auto",
        label="MAF",
        group="Transform",
        choices=("auto", "always", "never"),
        advanced=True,
        help="Turn the scores into minimum/maximum autocorrelation factors, so that each can be simulated alone. Auto "
        "does so if it lowers their cross variograms.",
    )
    maf_lag: float | None = parameter(
        None,
        label="Lag of MAF",
        group="Transform",
        unit="length",
        minimum=0,
        advanced=True,
        help="The distance at which the factors are decorrelated. Leave empty for the one that does best overall.",
    )

    def _parts(
        self, samples: Samples, names: Sequence[str], values: np.ndarray, closure: Closure | None, job: Job
    ) -> Sampled:
        """The usable rows of `values`, closed if there is a `closure`."""
        from orecast.spatial.assays import joint_assays

        return Sampled(
            samples, joint_assays(samples, names, self._closed(names, values, closure, job), job), tuple(names), closure
        )

    def _closed(self, names: Sequence[str], values: np.ndarray, closure: Closure | None, job: Job) -> np.ndarray:
        from orecast.transforms.closure import compositions

        if closure is not None:
            return compositions(values, names, closure, self.detection_limits, job)
        if idle := [name for name in ("units", "detection_limits") if getattr(self, name)]:
            job.note(f"The variables are not a composition, so these parameters are unused: {', '.join(idle)}.")
        return values

    def _weights(self, sampled: Sampled, job: Job) -> Declustering:
        """One set for all variables. The scan follows the leading one."""
        from orecast.transforms.anamorphosis import leading_variable

        guide = leading_variable(sampled.assays.values, bool(sampled.closure))
        return self._declustering(sampled.variable(guide), job)

    def _anamorphosis(self, sampled: Sampled, weights: np.ndarray, flow: bool, job: Job) -> Fit:
        from orecast.transforms.anamorphosis import Settings, fit_anamorphosis

        if len(sampled.assays) < 3:
            raise InputError("Fewer than three places have all the variables; leave out those that are seldom assayed.")
        settings = Settings(self.sigma0, self.passes if flow else 0, self.maf, self.maf_lag)
        fit = fit_anamorphosis(sampled.assays, sampled.variables, sampled.closure, weights, settings, job)
        kind = f"flow, passes {self.passes}, kernel width {self.sigma0:g}" if flow else "normal scores, one by one"
        subject = f"log-ratios of parts of {sampled.closure.total:g}" if sampled.closure else "values"
        job.choices["Transform"] = f"{kind}, of the whitened {subject}; {fit.scores.shape[1]} scores"
        if fit.after is not None:
            change = f"mean tau goes from {fit.before.tau.mean():.2f} to {fit.after.tau.mean():.2f}"
            job.choices["MAF"] = f"at the lag {fit.lag:.3g}; {change}"
        else:
            job.choices["MAF"] = "not applied"
            if self.maf_lag is not None:
                job.note("The parameter maf_lag is unused: MAF was not applied.")
        return fit
