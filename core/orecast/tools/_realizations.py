"""Parameters and steps shared by the tools that work on a simulation's realizations."""

from dataclasses import dataclass

import numpy as np

from orecast.compute.job import Job
from orecast.errors import InputError, counted, near_names, quoted
from orecast.spatial.grid import Grid
from orecast.tools._parameters import PerTarget, Values, parameter
from orecast.tools._result import KEPT_SHARE, Result
from orecast.tools._tool import Tool

_MOST_ZONES = 200


@dataclass(frozen=True, kw_only=True)
class RealizationsTool(Tool):
    takes_realizations = True

    variable: str = parameter(
        "", label="Variable", group="Data", help="Whose realizations to use. Leave empty if the input has only one."
    )
    threads: int = parameter(
        0,
        label="Threads",
        group="Run",
        minimum=0,
        maximum=1024,
        advanced=True,
        help="How many cores to use; 0 is all. The result does not depend on it.",
    )

    def _realizations(self, source: Result, job: Job) -> tuple[str, np.ndarray, np.ndarray]:
        """The variable, its realizations, and the share of each target that counts: 0 if it is masked or blank."""
        from orecast.validation.blocks import blank_counts

        names = near_names(self.variable, source.realizations)
        if not self.variable and len(source.realizations) > 1:
            raise InputError(f"The input has realizations of several variables; set variable to one of {names}.")
        variable = self.variable or next(iter(source.realizations))
        if variable not in source.realizations:
            raise InputError(f"The input has no realizations of {quoted(variable)}; set variable to one of {names}.")
        realizations, targets = source.realizations[variable], source.targets
        assert targets is not None  # nosec: for the type checker
        kept = targets.mask if isinstance(targets, Grid) else targets.located
        shares = np.ones(len(targets)) if kept is None else kept.astype(np.float64)
        blanks = blank_counts(realizations, job)
        if missing := np.count_nonzero(shares[blanks > 0]):
            job.note(f"Left out, as some or all realizations have no value there: {counted(missing, 'target')}.")
        shares[blanks > 0] = 0
        if not shares.any():
            raise InputError(f"No target has a value in every realization of {quoted(variable)}; simulate again.")
        if KEPT_SHARE in source.arrays or KEPT_SHARE in source.target_arrays:
            shares *= amounts(source, KEPT_SHARE, KEPT_SHARE, shares > 0)
        job.choices["Realizations"] = (
            f"{len(realizations):,} of {variable}, at {counted(np.count_nonzero(shares), 'target')}"
        )
        return variable, realizations, shares


def _per_target(source: Result, name: str, given: str | Values) -> np.ndarray:
    assert source.targets is not None  # nosec: for the type checker
    if isinstance(given, Values):
        values = given.array
        if isinstance(source.targets, Grid) and values.shape == source.targets.shape[::-1]:
            values = values.ravel()
        if values.shape != (len(source.targets),):
            raise InputError(
                f"The {name} has the shape {values.shape} for {counted(len(source.targets), 'target')}; "
                "give one value for each, with x running fastest."
            )
        return values
    arrays = source.target_arrays | source.arrays
    if given not in arrays:
        others = f", or use one of {near_names(given, arrays)}" if arrays else ""
        cure = "name it in Reblock too" if KEPT_SHARE in source.arrays else "simulate on targets that have it"
        raise InputError(f"The input has no array {quoted(given)} for the {name}; {cure}{others}.")
    return arrays[given]


def _numbers(source: Result, name: str, given: str | Values) -> np.ndarray:
    values = _per_target(source, name, given)
    if values.dtype.kind not in "biuf":
        raise InputError(f"The array for the {name} holds text; give one of numbers.")
    return values


def reference_grades(source: Result, given: str | Values, used: np.ndarray) -> np.ndarray:
    """The true grade of each target; NaN where it is blank or the target is not `used`."""
    values = np.where(used, _numbers(source, "reference", given), np.nan).astype(np.float64)
    if wrong := np.count_nonzero((values < 0) | (values >= 1e30)):
        raise InputError(
            f"The reference is negative or a code for a blank at {counted(wrong, 'target')}; leave it blank there."
        )
    return values


def is_reblocked(source: Result) -> bool:
    # Kept shares may also be left on the targets of a later simulation.
    return KEPT_SHARE in source.arrays and not source.tool.takes_targets


def sample_places(result: Result) -> np.ndarray:
    """For maps of a result's targets. A saved simulation has no samples."""
    assert result.targets is not None  # nosec: for the type checker
    places = result.samples.coords[result.samples.located] if len(result.samples) else np.empty((0, 3))
    return places[:, : result.targets.dims]


def amounts(source: Result, name: str, given: PerTarget, used: np.ndarray) -> np.ndarray:
    """A number or an array as a number per target, which is 0 where the target is not `used`."""
    if not isinstance(given, str | Values):
        return np.where(used, given or 0.0, 0.0)
    values = _numbers(source, name, given)
    if wrong := np.count_nonzero(used & ~((values >= 0) & (values < 1e30))):
        raise InputError(
            f"The {name} is blank or negative at {counted(wrong, 'target')} with a grade; fill it in, or mask them."
        )
    return np.where(used, values, 0.0).astype(np.float64)


def zones(source: Result, given: str | Values, used: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The zones that the `used` targets lie in, in order, and each target's place among them."""
    values = _per_target(source, "zone", given)[used]
    found, places = np.unique(values if values.dtype.kind in "biuf" else values.astype(str), return_inverse=True)
    if len(found) > _MOST_ZONES:
        raise InputError(f"The zone has {len(found):,} different values; give an array of at most {_MOST_ZONES} codes.")
    codes = np.zeros(len(used), np.int64)
    codes[used] = places
    return found, codes


def described(given: PerTarget) -> str:
    return f"the array {given}" if isinstance(given, str) else f"{given:g}" if isinstance(given, float) else str(given)
