"""The variogram model of a run: given and checked against the samples, or fitted to them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from orecast.compute.job import Job
from orecast.compute.notes import Note, prefixed
from orecast.errors import InputError, counted
from orecast.spatial.assays import Assays
from orecast.variogram.fit import fit_model
from orecast.variogram.model import Model


def parse(text: str) -> Model | None:
    """The model that the user gave, if any. Call it first, so that a typing error does not wait for the slow steps."""
    return Model.parse(text) if text.strip() else None


def model_lines(text: str) -> list[str]:
    """Several models have a line each, or a bar between them. One model may run on after a plus sign."""
    lines = [line.strip() for line in text.replace("|", "\n").splitlines() if line.strip()]
    return "\n".join(lines).replace("+\n", "+ ").replace("\n+", " +").splitlines()


def given_or_fitted(
    given: Model | None,
    assays: Assays,
    scores: np.ndarray | None,
    job: Job,
    shape: str = "auto",
    structures: int = 0,
) -> Model:
    """The model of the normal `scores`, or without any, of the assays' own values."""
    values = assays.values if scores is None else scores
    if given:
        model = _checked(given, assays, values, scores is not None, job)
    else:
        model = fit_model(assays, values, job, scores is not None, shape, structures)
    record(model, subject_of(assays, scores is not None), not given, job)
    return model


def subject_of(assays: Assays, scores: bool) -> str:
    return f"the normal scores of {assays.name}" if scores else assays.name


def record(model: Model, subject: str, fitted: bool, job: Job, how: str = "") -> None:
    """Put the model's origin among the choices, and a fitted model among the notes."""
    job.choices["Variogram model"] = (
        f"{'fitted' + how if fitted else 'given'}, of {subject}; total sill {model.sill:,g}"
    )
    if fitted:
        job.note(f"Fitted a model to {subject}: {model}.", "fitted-model")


def of_scores(text: str, assays: Assays, scores: np.ndarray, job: Job) -> list[Model]:
    """A model for each column of `scores`. `text` has one model for all, one for each, or none."""
    lines, count = model_lines(text), scores.shape[1]
    if len(lines) not in (0, 1, count):
        raise InputError(f"There are {len(lines)} models for {counted(count, 'score')}; give one, or one for each.")
    models, doubts = [], dict[Note, list[str]]()
    for place, column in enumerate(np.ascontiguousarray(scores.T)):
        own = job.stage(place / count, (place + 1) / count).branch()
        score = replace(assays, name="the score", values=column)
        if lines:
            models.append(_checked(Model.parse(lines[place % len(lines)]), score, column, True, own))
        else:
            models.append(fit_model(score, column, own, True))
        job.choices.update(own.choices)
        for note in own.notes:
            doubts.setdefault(note, []).append(str(place + 1))
    for note, numbers in doubts.items():
        job.add(prefixed(f"Score{'s' * (len(numbers) > 1)} {', '.join(numbers)}", [note]))
    job.choices["Variogram models"] = f"{'given' if lines else 'fitted'}, a line for each score"
    if not lines:
        job.note(f"Fitted a model to each of {counted(count, 'score')}.", "fitted-model")
    return models


def note_dips(models: Sequence[Model], assays: Assays, job: Job) -> None:
    if assays.dims == 2 and any(any(each.ellipsoid.angles[1:]) for model in models for each in model.structures):
        lead = "The" if len(models) == 1 else "A"
        job.caution(f"{lead} model dips but the samples are in 2D, so only its horizontal cut is used.", "model-dips")


def _checked(model: Model, assays: Assays, values: np.ndarray, scores: bool, job: Job) -> Model:
    """A given model, if its total sill suits the values. One of normal scores is rescaled if it is far from 1."""
    note_dips([model], assays, job)
    variance = float(values.var())
    if scores and not 0.5 <= model.sill <= 2:
        job.caution(
            f"The model's total sill is {model.sill:g}, but normal scores have a variance of 1, so its sills were "
            "scaled to sum to 1; a model fitted to the scores would be better.",
            "sill-rescaled",
        )
        return model.scaled(1 / model.sill, 6)
    if scores and abs(model.sill - 1) > 0.05:
        job.caution(
            f"The model's total sill is {model.sill:g}, not 1, so realizations will not match the samples' histogram.",
            "sill-not-one",
        )
    if not scores and not 1e-20 <= model.sill / variance <= 1e20:
        raise InputError(
            f"The model's total sill cannot be that of values with a variance of {variance:.3g}; rescale it."
        )
    if not scores and not 1 / 4 <= model.sill / variance <= 4:
        job.warn(
            f"The model's total sill ({model.sill:g}) is far from the samples' variance ({variance:.4g}); check that "
            "it is a model of these values and not of their scores, or variances will be wrong.",
            "sill-far-from-variance",
        )
    return model
