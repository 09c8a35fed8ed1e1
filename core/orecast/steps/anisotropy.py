"""Local anisotropy: finding its angles and its model, and checking them against one global ellipsoid."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import cKDTree

from orecast.compute.job import Job
from orecast.data.grid import Targets
from orecast.data.result import Result, targets_of
from orecast.fitting.check import FEWEST_HOLES, LeftOutHoles, Ratio
from orecast.fitting.choice import converter
from orecast.fitting.drilling import GROUPS
from orecast.fitting.fit import note_doubts
from orecast.fitting.grades import rank_scores, standardised
from orecast.fitting.inference import inferred_fields
from orecast.fitting.local_fit import along_axes, first_guess, fit_turned
from orecast.fitting.turned import TurnedDrilling, kriger_for
from orecast.framework.chaining import DEPTH_TREND
from orecast.simulation.blocks import Discretisation
from orecast.spatial.ellipsoid import rotation
from orecast.spatial.orientation import Layering, Orientation
from orecast.steps import models
from orecast.steps.angles import AngleSource, angle_arrays, places_of
from orecast.steps.domains import DomainFindings
from orecast.steps.findings import Findings
from orecast.steps.models import CheckedModel, LocalAnisotropy
from orecast.steps.search import SearchRule
from orecast.variogram.model import Model

TOPIC, LOCAL, GLOBAL = "Anisotropy", "local anisotropy", "one global ellipsoid"
# Inferred angles must lower the error to this share, and by so many standard errors.
_GAIN, _SURE = 0.98, 1.5
# A field whose first guess of a model does this much worse than the global fit is not worth a fit of its own.
_HOPELESS = 1.12
_FEWEST_HOLES = 12
_OF_SKILL = ("no-skill", "skill-unproven")


@dataclass(frozen=True)
class _Field:
    """A field of angles: for the run, and for the check of each group of holes."""

    name: str
    whole: Callable[[], Orientation]
    folds: Sequence[Orientation]
    #: The axes of a model that is fitted under it.
    base: np.ndarray


class _Trial:
    """The holes that are left out, and their errors under the global model. Any trend with depth is taken off."""

    def __init__(self, found: CheckedModel, scores: np.ndarray | None, rule: SearchRule, mean: float | None, job: Job):
        assays, trend = rule.drilling.assays, found.choice and found.choice.trend
        self.found, self.rule, self._mean, self._job = found, rule, mean, job
        self.values = assays.values if scores is None else scores
        self.left = self.values - trend.at(assays.coords) if trend else self.values
        self.normal = rank_scores(self.left) if scores is None else standardised(self.left) if trend else scores
        self._level = np.array(0.0 if trend else mean or 0.0)
        self.held = LeftOutHoles(rule.drilling, self.left, job)
        self.of_global = self._errors(self.held, found.model, rule)

    def _errors(self, held: LeftOutHoles, model: Model, rule: SearchRule) -> np.ndarray:
        kriged = held.krige([model], [rule.for_model(model)], self._mean is not None, self._job)
        return held.errors(kriged, (self._level, self._level))

    def drilling(self, field: _Field) -> TurnedDrilling:
        return TurnedDrilling(self.rule.drilling, field.folds)

    def errors(self, field: _Field, model: Model) -> np.ndarray:
        drilling, rule = self.drilling(field), replace(self.rule, orientation=field.folds[0])
        return self._errors(self.held.under(drilling, kriger_for(drilling, self._job)), model, rule)

    def ratio(self, errors: np.ndarray) -> Ratio:
        return self.held.ratio(errors, self.of_global)


def given_or_fitted(
    source: AngleSource | None,
    given: Model | None,
    scores: np.ndarray | None,
    rule: SearchRule,
    mean: float | None,
    job: Job,
    trend_weights: np.ndarray | None = None,
) -> tuple[CheckedModel, SearchRule]:
    """As `models.given_or_fitted`, with the search rule that goes with the model. Without a `source`, just that."""
    if source is None:
        return models.given_or_fitted(given, scores, rule, mean, job, trend_weights), rule
    field, first = _given_field(source, given, rule, job), job.stage(0.0, 0.55).branch()
    found = models.given_or_fitted(given, scores, rule, mean, first, trend_weights)
    subject, inferred = models.subject_of(rule.drilling.assays, scores is not None), field is None

    def stay_global(why: str, local: LocalAnisotropy) -> tuple[CheckedModel, SearchRule]:
        job.add(first.notes)
        job.choices.update({**first.choices, TOPIC: f"global, as {why}"})
        cure = "; give a guide surface or arrays of angles if you know of folds" * inferred
        job.caution(f"One global ellipsoid is used for {subject}, as {why}{cure}.", "anisotropy-global")
        return replace(found, local=local), rule

    if given and len(set(given.anisotropy.ranges[: rule.drilling.dims])) == 1 and not rule.settings.search.strip():
        return stay_global("the model given has the same range in all directions", LocalAnisotropy())
    if inferred and rule.drilling.hole_count < _FEWEST_HOLES:
        return stay_global(f"angles cannot be inferred from fewer than {_FEWEST_HOLES} holes", LocalAnisotropy())
    trial = _Trial(found, scores, rule, mean, job)
    field, errors = (field, None) if field else _best_inferred(trial, job.stage(0.55, 0.75))
    local = found
    if found.choice and (errors is None or trial.ratio(errors).value < _HOPELESS):
        local, errors = _fitted(trial, field, scores is not None, job.stage(0.75, 1.0)), None
    errors = trial.errors(field, local.model) if errors is None else errors
    ratio, skills = trial.ratio(errors), {LOCAL: trial.held.skill(errors), GLOBAL: trial.held.skill(trial.of_global)}
    if inferred and not ratio.value < min(_GAIN, 1 - _SURE * ratio.doubt):
        why = f"local anisotropy from the samples gains nothing that is clear: {_verdict(ratio)}"
        return stay_global(why, LocalAnisotropy(None, field.name, skills))

    orientation = field.whole()
    job.choices.update(first.choices)
    if local.choice:
        job.choices.pop("Ranges not known", None)
        job.add(note for note in first.notes if note.code == DEPTH_TREND)
        note_doubts(local.choice.fit, job)
        of = f"the residual of {subject}" if local.choice.trend else subject
        models.record(local.model, f"{of}, in the local axes", True, job)
    else:
        job.add(note for note in first.notes if note.code not in _OF_SKILL)
    models.note_skill(skills[LOCAL], subject, job)
    _note_local(field.name, subject, ratio if skills[LOCAL].holes >= FEWEST_HOLES else None, job)
    local = replace(local, skills=skills, local=LocalAnisotropy(orientation, field.name, skills))
    return local, replace(rule, drilling=trial.drilling(field), orientation=orientation)


def _given_field(source: AngleSource, given: Model | None, rule: SearchRule, job: Job) -> _Field | None:
    drilling = rule.drilling
    if source.guide is not None:
        layering = _for_model(source.from_guide(drilling, job), given, drilling.dims)
        return _Field("the guide surface", lambda: layering, [layering], layering.base)
    if source.angles is None:
        return None
    if drilling.dims == 2 and np.nanmax(np.abs(source.angles[1:])):
        job.caution(
            "The angles dip but the samples are in 2D, so only a horizontal cut of each ellipsoid is used.",
            "model-dips",
        )
    axes = given.anisotropy.axes if given else rotation(0.0, 0.0, 0.0)
    at_targets, at_samples = source.from_arrays(drilling, axes)
    return _Field("the targets' arrays", lambda: at_targets, [at_samples], axes)


def _for_model(layering: Layering, given: Model | None, dims: int) -> Layering:
    """With a given model, it is its shortest axis that is made normal to the layers."""
    if given is None:
        return layering
    return replace(layering, pole=given.anisotropy.axes[dims - 1 - np.argmin(given.anisotropy.ranges[:dims][::-1])])


def _best_inferred(trial: _Trial, job: Job) -> tuple[_Field, np.ndarray]:
    """The candidate with the least errors, under the given model or a first guess of one, and those errors."""
    drilling, found, tried = trial.rule.drilling, trial.found, []
    given = None if found.choice else found.model
    for each in inferred_fields(drilling, trial.normal[drilling.kept], found.model, job):

        def without(group: int = -1, own: Callable[[int], Layering] = each.without) -> Layering:
            return _for_model(own(group), given, drilling.dims)

        folds = [without(group) for group in range(GROUPS)]
        # In 2D the normal is a model's second axis.
        base = folds[0].base[[0, 1, 2] if drilling.dims == 3 else [0, 2, 1]]
        field, model = _Field(each.name, without, folds, base), found.model
        if found.choice:
            family, vector = first_guess(trial.drilling(field), found.choice.fit, field.base, False)
            model = family.model(np.round(vector, 2))
        tried.append((field, trial.errors(field, model)))
        job.advance(len(tried) / (len(tried) + 1))
    return min(tried, key=lambda each: round(trial.ratio(each[1]).value, 6))


def _fitted(trial: _Trial, field: _Field, scored: bool, job: Job) -> CheckedModel:
    """The model in the local axes, with the total sill and any trend of the global one."""
    choice, drilling, tilts = trial.found.choice, trial.drilling(field), isinstance(field.folds[0], Layering)
    assert choice is not None  # nosec: for the type checker
    fit = fit_turned(drilling, trial.normal, choice.fit, field.base, tilts and drilling.dims == 3, job)
    model = converter(drilling, trial.values, scored, choice.model.sill)(fit.model)
    model = model if tilts else along_axes(model, field.base, drilling.dims)
    # The local spread was measured under the global model, and would make up for its errors.
    return CheckedModel(model, choice=replace(choice, model=model, fit=fit, spread=None))


def _verdict(ratio: Ratio) -> str:
    change = abs(ratio.value - 1)
    size = f"{change:.1%} {'lower' if ratio.value < 1 else 'higher'} than" if change >= 5e-4 else "the same as"
    return f"on holes left out, its error is {size} with one ellipsoid"


def _note_local(name: str, subject: str, ratio: Ratio | None, job: Job) -> None:
    checked = _verdict(ratio) if ratio else "there are too few holes to check it"
    job.choices[TOPIC] = f"local, from {name}; {checked}"
    if ratio and ratio.value > max(1.02, 1 + ratio.doubt):
        tell = job.warn if ratio.value > max(1.1, 1 + 3 * ratio.doubt) else job.caution
        tell(
            f"Local anisotropy from {name} does not suit {subject}: {checked}; check the angles (a dip is negative "
            "downwards), or set anisotropy to global.",
            "anisotropy-worse",
        )
    else:
        job.note(f"The ellipsoids of {subject} follow {name}; {checked}.", "anisotropy-local")


def reported_angles(
    found: Findings | DomainFindings, targets: Targets, filled: np.ndarray, job: Job, blocks: np.ndarray | None = None
) -> dict[str, np.ndarray]:
    """The arrays of the angles at the targets that are `filled`. `blocks` has each simulated point's block."""
    rows = np.flatnonzero(filled)
    if isinstance(found, Findings):
        parts, dims = (
            [(rows, each) for each in found.variables],
            found.variables[0].assays.dims if found.variables else 3,
        )
    else:
        assays, owners = found.samples.assays, np.full(len(targets), -1)
        if found.fixed:
            for place, each in enumerate(found.domains):
                owners[each.rows if blocks is None else blocks[each.rows]] = place
        else:
            # A target is in several domains, and shows the angles of that of the nearest sample.
            members = np.array([each.domain.members for each in found.domains])
            known = members.any(axis=0)
            nearest = cKDTree(assays.coords[known]).query(assays.local(places_of(targets, rows)))[1]
            owners[rows] = members.argmax(axis=0)[known][nearest]
        dims = assays.dims
        parts = [
            (rows[owners[rows] == place], own)
            for place, each in enumerate(found.domains)
            for own in each.findings.variables
        ]
    return angle_arrays(targets, parts, dims, job)


def simulated_angles(
    found: Findings | DomainFindings, points: Discretisation | None, result: Result, name: str, job: Job
) -> dict[str, np.ndarray]:
    """The same for a simulation of this variable, by their whole names."""
    targets, filled = targets_of(result), np.isfinite(result.arrays[f"{name}_mean"])
    blocks = points.at_points(np.arange(len(targets), dtype=np.int32)) if points else None
    return {f"{name}_{key}": each for key, each in reported_angles(found, targets, filled, job, blocks).items()}
