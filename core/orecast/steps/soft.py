"""Measuring soft samples against hard ones, and weighing them in a simulation (Narciso et al., 2019)."""

from dataclasses import dataclass, replace

import numpy as np

from orecast.compute.job import Job
from orecast.data.samples import Samples
from orecast.errors import counted
from orecast.fitting.choice import fit_grades
from orecast.kriging.calibration import Calibration, Predictor, Secondary, SoftComparison, calibrate, compare
from orecast.settings.soft import SoftSettings
from orecast.simulation.dss import HardData
from orecast.simulation.soft import SoftNodes, local_distributions, weighed
from orecast.spatial.assays import Assays, collect_assays
from orecast.spatial.ellipsoid import Ellipsoid
from orecast.spatial.search import nearest_others
from orecast.spatial.soft import SoftAssays
from orecast.steps.pair_fit import fit_to_pairs
from orecast.variogram.model import Model


@dataclass(frozen=True)
class SoftStudy:
    """How the plain soft values relate to the hard. Without a `comparison`, `obstacle` says why there is none."""

    plain: SoftAssays
    model: Model
    comparison: SoftComparison | None
    calibration: Calibration | None
    obstacle: str = ""


def study_against_hard(hard: Assays, soft: SoftAssays, error: str, model_given: bool, job: Job) -> SoftStudy:
    plain = soft.only(soft.plain)
    if len(plain) < 20 or not np.ptp(plain.values):
        return SoftStudy(plain, Model(1.0), None, None, "they are too few, or all equal")
    assays = _assays(plain.world, plain.values, job)
    quiet, fit = job.branch(), fit_to_pairs if model_given else fit_grades
    model = fit(assays, quiet.stage(0.0, 0.6)).scaled(float(assays.values.var()))
    if assays.dims < hard.dims and (height := fit(hard, quiet.stage(0.6, 0.8)).reach(np.eye(3)[2])):
        # One bench cannot show the vertical range, which says what hard samples are near it.
        shapes = [
            Ellipsoid.of([*each.ellipsoid.ranges[:2], height], each.ellipsoid.angles) for each in model.structures
        ]
        parts = (replace(each, ellipsoid=shape) for each, shape in zip(model.structures, shapes, strict=True))
        model = Model(model.nugget, tuple(parts))
    found = compare(hard, hard.local(assays.world), assays.values, model, job.stage(0.8, 1.0))
    if isinstance(found, str):
        return SoftStudy(plain, model, None, None, found)
    return SoftStudy(plain, model, found, calibrate(found, error))


def _assays(coords: np.ndarray, values: np.ndarray, job: Job) -> Assays:
    return collect_assays(Samples(coords, {"the soft data": values}), "the soft data", "none", job.branch())


def fit_model_with(hard: Assays, variance: float, study: SoftStudy | None, job: Job) -> Model:
    """A model whose total sill is `variance`. Calibrated soft values join the fit, less their error."""
    if study is None or study.calibration is None:
        return fit_grades(hard, job).scaled(variance, 8)
    calibration, corrected = study.calibration, study.calibration.corrected(study.plain.values)
    both = _assays(np.r_[hard.coords, hard.local(study.plain.world)], np.r_[hard.values, corrected], job)
    model = _noise_as_nugget(fit_grades(both, job.stage(0.0, 0.7)), both, job)
    error = (calibration.constant + calibration.growth * np.mean(hard.values**2)) * len(corrected) / len(both)
    # The error is known only roughly, so it may not take away the nugget that the hard samples show themselves.
    least = max(min(fit_grades(hard, job.stage(0.7, 1.0).branch()).nugget, model.nugget), 0.1 * model.nugget)
    model = Model(round(max(model.nugget - error / both.values.var(), least), 3), model.structures)
    job.choices["Variogram fit"] = (
        "to the hard and the calibrated soft samples, with the soft error taken off the nugget"
    )
    return model.scaled(variance / model.sill, 8)


def _noise_as_nugget(model: Model, assays: Assays, job: Job) -> Model:
    """A short structure that hardly reaches the next sample may be the soft samples' error, so it joins the nugget."""
    steps = assays.coords[nearest_others(assays.coords, 1, job)[:, 0]] - assays.coords
    short, longest = model.structures[:-1], model.structures[-1:]
    kept = [each for each in short if np.median(Model(0.0, (each,)).gamma(steps)) < 0.6 * each.sill]
    return Model(model.nugget + sum(each.sill for each in short if each not in kept), (*kept, *longest))


def use(
    settings: SoftSettings, hard: HardData, soft: SoftAssays, study: SoftStudy, job: Job
) -> SoftNodes | Secondary | None:
    """The soft samples as the simulation takes them: as distributions to draw from, or as a secondary variable."""
    tables, own = hard.histogram.tables, len(soft) - len(study.plain)
    job.choices["Soft data"] = f"{settings.soft_use}; {counted(len(soft), 'sample')}"
    job.choices["Soft data"] += f", {own:,} with a deviation or interval of their own" if own else ""
    unusable = f"Left out {counted(len(study.plain), 'soft sample')}, which cannot be calibrated: {study.obstacle}."
    if settings.soft_use == "collocated":
        if own:
            job.caution(
                f"Left out {counted(own, 'soft sample')} with a deviation or interval: collocated uses neither.",
                "soft-intervals-unused",
            )
        found = _secondary(hard.assays, study, settings.correlation, job)
        source = "estimated" if settings.correlation is None else "as given"
        if found is None:
            job.caution(unusable, "soft-not-calibrated")
            return None
        job.note(f"The secondary variable's correlation is {found.correlation:.2f}, {source}.", "soft-correlation")
        if abs(found.correlation) > 0.6:
            job.warn(
                "Collocated cokriging reuses a smooth secondary at every node, so its intervals are too narrow.",
                "collocated-too-narrow",
            )
        return found
    if settings.soft_use != "calibrated":
        if len(study.plain):
            check = _in_words(study.calibration, hard.mean) if study.calibration else study.obstacle
            job.caution(f"The local distributions keep any bias of the soft data ({check}).", "soft-bias-kept")
        floor = 0.0 if tables.low >= 0 else -np.inf
        local = local_distributions(soft, settings.soft_use == "gaussian", settings.soft_neighbours, floor, job)
        return weighed(soft, tables, None, local)
    if study.calibration is not None and study.comparison is not None:
        job.note(f"Calibrated against the hard samples: {_in_words(study.calibration, hard.mean)}.", "soft-calibrated")
        coords = hard.assays.local(study.plain.world)
        return weighed(soft, tables, study.calibration.weigh(study.comparison, coords, study.plain.values, job.quiet()))
    if len(study.plain):
        job.caution(unusable, "soft-not-calibrated")
        soft = soft.only(~soft.plain)
    return weighed(soft, tables) if len(soft) else None


def histogram_limits(hard: Assays, soft: SoftAssays | None, study: SoftStudy | None) -> tuple[float, float]:
    """The histogram's ends, stretched to the grades that soft samples show beyond doubt, or claim as their own."""
    low, high = hard.values.min(), hard.values.max()
    if soft is None:
        return low, high
    if study is not None and (found := study.calibration) is not None:
        top = found.corrected(study.plain.values).max()
        high = max(high, top - 3 * np.sqrt(found.constant + found.growth * top**2))
    own = soft.values[np.isfinite(soft.deviations) & np.isfinite(soft.values)]
    # A grade below a detection limit may be anything down to zero.
    least = np.where(soft.high < low, np.maximum(soft.low, np.where(soft.high >= 0, 0.0, soft.high)), low)
    least = min(least.min(), max(own.min(initial=low), 0.0 if low >= 0 else -np.inf))
    return least, max(high, own.max(initial=high), soft.low.max())


def _secondary(hard: Assays, study: SoftStudy, correlation: float | None, job: Job) -> Secondary | None:
    """The soft values as a secondary variable, if a correlation is given or can be estimated."""
    if study.comparison is not None:
        found = study.comparison
        estimated = float(np.corrcoef(found.hard[:2])[0, 1])
        chosen = estimated if correlation is None else correlation
        return Secondary(found.predictor, found.soft[1], float(np.median(found.soft[2])), chosen)
    if correlation is None or len(study.plain) < 2:
        return None
    predictor = Predictor(hard.local(study.plain.world), study.plain.values, study.model, hard.tolerance, job)
    return Secondary(predictor, study.plain.values, study.model.sill - study.model.nugget, correlation)


def _in_words(calibration: Calibration, mean: float) -> str:
    error = (calibration.constant + calibration.growth * mean**2) ** 0.5
    growing = ", growing with grade" if calibration.growth * mean**2 > 0.1 * calibration.constant else ""
    return (
        f"soft = {calibration.factor:.3g} x grade {calibration.offset:+.3g}, with an error of {error:.2g} at the mean "
        f"grade{growing}; their calibrated mean is known to ±{calibration.doubt:.2g}"
    )


def calibration_table(study: SoftStudy | None) -> dict[str, np.ndarray]:
    names = {"factor": "factor", "offset": "offset", "constant": "error_variance", "growth": "error_growth"}
    rows = [study.calibration] if study and study.calibration else []
    return {column: np.array([getattr(row, name) for row in rows], float) for name, column in names.items()}
