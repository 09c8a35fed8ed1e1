"""From a tool's soft data to what the simulation takes: the choices, the notes and the calibration's report."""

from dataclasses import dataclass, replace

import numpy as np

from orecast.compute.job import Job
from orecast.data.figures import Chart, Section, Series, Table
from orecast.data.samples import Samples
from orecast.kriging.calibration import Calibration, Comparison, Predictor, Secondary, calibrate, compare
from orecast.spatial.assays import Assays, collect_assays
from orecast.spatial.ellipsoid import Ellipsoid
from orecast.spatial.soft import SoftAssays
from orecast.transforms.normal_score import NormalScores, normal_scores
from orecast.validation.reproduction import grade_variogram
from orecast.variogram.fit import fit_model, tidied
from orecast.variogram.model import Model


@dataclass(frozen=True)
class Study:
    """How the plain soft values relate to the hard. Without a `comparison`, `obstacle` says why there is none."""

    plain: SoftAssays
    model: Model
    comparison: Comparison | None
    calibration: Calibration | None
    obstacle: str = ""


def study_soft(hard: Assays, soft: SoftAssays, error: str, job: Job) -> Study:
    plain = soft.only(soft.plain)
    if len(plain) < 20 or not np.ptp(plain.values):
        return Study(plain, Model(1.0), None, None, "they are too few, or all equal")
    assays = _assays(plain.world, plain.values, job)
    quiet = replace(job, notes=[], choices={})
    model = _fit_shape(assays, quiet.stage(0.0, 0.6)).scaled(float(assays.values.var()))
    if assays.dims < hard.dims and (height := _fit_shape(hard, quiet.stage(0.6, 0.8)).reach(np.eye(3)[2])):
        # One bench cannot show the vertical range, which says what hard samples are near it.
        shapes = [
            Ellipsoid.of([*each.ellipsoid.ranges[:2], height], each.ellipsoid.angles) for each in model.structures
        ]
        parts = (replace(each, ellipsoid=shape) for each, shape in zip(model.structures, shapes, strict=True))
        model = Model(model.nugget, tuple(parts))
    found = compare(hard, hard.local(assays.world), assays.values, model, job.stage(0.8, 1.0))
    if isinstance(found, str):
        return Study(plain, model, None, None, found)
    return Study(plain, model, found, calibrate(found, error))


def _assays(coords: np.ndarray, values: np.ndarray, job: Job) -> Assays:
    return collect_assays(Samples(coords, {"the soft data": values}), "the soft data", "none", Job(job.threads))


def fit_with_soft(hard: Assays, variance: float, study: Study | None, job: Job) -> Model:
    """A model whose total sill is `variance`. Calibrated soft values join the fit, less their error."""
    if study is None or study.calibration is None:
        return _fit_shape(hard, job).scaled(variance, 8)
    calibration, corrected = study.calibration, study.calibration.corrected(study.plain.values)
    both = _assays(np.r_[hard.coords, hard.local(study.plain.world)], np.r_[hard.values, corrected], job)
    model = _fit_shape(both, job)
    error = (calibration.constant + calibration.growth * np.mean(hard.values**2)) * len(corrected) / len(both)
    model = Model(round(max(model.nugget - error / both.values.var(), 0.1 * model.nugget), 3), model.structures)
    job.choices["Variogram fit"] = (
        "to the hard and the calibrated soft samples, with the soft error taken off the nugget"
    )
    return model.scaled(variance / model.sill, 8)


def _fit_shape(assays: Assays, job: Job) -> Model:
    """A model of the grades with a total sill of 1."""
    standard = (assays.values - assays.values.mean()) / assays.values.std()
    if abs(np.mean(standard**3)) < 1.25:
        return fit_model(assays, standard, job, True)
    job.choices["Skewed grades"] = "fitted as normal scores and converted, as a few of them would rule a direct fit"
    transform = normal_scores(assays, np.full(len(assays), 1 / len(assays)), replace(job, notes=[]))
    return _of_grades(fit_model(assays, transform.scores, job, True), transform, assays.dims)


def _of_grades(model: Model, transform: NormalScores, dims: int) -> Model:
    """The same structures, with the nugget and the lag of half the correlation that the grades have."""
    if not model.structures:
        return model
    lags = np.linspace(1e-6, 3, 3000)
    scores = 1 - model.gamma(lags[:, None] * model.anisotropy.axes[0] * model.anisotropy.ranges[0])
    gamma = grade_variogram(np.r_[scores, 0.0], transform.backward)
    grades = 1 - gamma[:-1] / gamma[-1]
    shrink = np.count_nonzero(grades > grades[0] / 2) / np.count_nonzero(scores > scores[0] / 2)
    parts = [
        replace(each, sill=each.sill * grades[0] / scores[0], ellipsoid=each.ellipsoid.scaled(shrink))
        for each in model.structures
    ]
    return tidied(Model(1 - grades[0], tuple(parts)), dims, True)


def secondary(hard: Assays, study: Study, correlation: float | None, job: Job) -> Secondary | None:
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


def describe(calibration: Calibration, mean: float) -> str:
    error = (calibration.constant + calibration.growth * mean**2) ** 0.5
    growing = ", growing with grade" if calibration.growth * mean**2 > 0.1 * calibration.constant else ""
    return (
        f"soft = {calibration.factor:.3g} x grade {calibration.offset:+.3g}, with an error of {error:.2g} at the mean "
        f"grade{growing}; their calibrated mean is known to ±{calibration.doubt:.2g}"
    )


def calibration_table(study: Study | None) -> dict[str, np.ndarray]:
    names = {"factor": "factor", "offset": "offset", "constant": "error_variance", "growth": "error_growth"}
    rows = [study.calibration] if study and study.calibration else []
    return {column: np.array([getattr(row, name) for row in rows], float) for name, column in names.items()}


def calibration_sections(study: Study | None, name: str) -> list[Section]:
    if study is None or study.comparison is None or study.calibration is None:
        return []
    calibration, (values, predicted, _) = (
        study.calibration,
        study.comparison.hard[:, :: study.comparison.hard.shape[1] // 1500 + 1],
    )
    ends = np.array([values.min(), values.max()])
    bias = [
        Series("Hard samples", "points", predicted, values),
        Series("Calibration", "line", calibration.offset + calibration.factor * ends, ends),
        Series("No bias", "reference", ends, ends),
    ]
    grades = np.linspace(ends[0], ends[1], 50)
    error = [Series("Soft error", "line", grades, np.sqrt(calibration.constant + calibration.growth * grades**2))]
    charts = [
        Chart("Bias", "Soft value kriged at the hard sample", f"Hard {name}", bias),
        Chart("Precision", name, "Standard deviation, after calibrating", error, from_zero=True),
    ]
    heads = ("Factor", "Offset", "Error variance, constant", "Error variance per squared grade")
    table = Table("Calibration", dict(zip(heads, calibration_table(study).values(), strict=True)))
    text = (
        "Each hard sample against the soft samples round it. The gap between the two lines is the soft data's bias. "
        "The scatter is mostly the deposit's own; the soft error is the extra scatter of soft samples in the same test."
    )
    return [Section("Soft data against hard", text, [*charts, table])]
