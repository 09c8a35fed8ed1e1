"""The tables and the verdict of a cross-validation."""

import numpy as np

from orecast.compute.job import Job
from orecast.compute.notes import Level, Note
from orecast.validation.joint_scores import JackknifeEstimate
from orecast.validation.scores import PROBABILITIES, Scores

_LEVELS: dict[str, Level] = {"too narrow": "warning", "about right": "info"}


def score_tables(found: dict[str, Scores], joint: dict[str, JackknifeEstimate]) -> dict[str, dict[str, np.ndarray]]:
    rows = [{"samples": len(each.truth), **each.summary(), "verdict": each.verdict()} for each in found.values()]
    accuracy = {
        "probability": np.tile(PROBABILITIES, len(found)),
        "share_below": np.concatenate([each.accuracy() for each in found.values()]),
        "share_inside": np.concatenate([each.coverages() for each in found.values()]),
    }
    if joint:
        together = {"variable": "(all)", "samples": rows[0]["samples"], "verdict": ""}
        for name, each in joint.items():
            together |= {name: each.value, f"{name}_error": each.error}
        rows = [*({"variable": name, **row} for name, row in zip(found, rows, strict=True)), together]
        accuracy = {"variable": np.array(list(found), object).repeat(len(PROBABILITIES)), **accuracy}
    scores = {
        name: np.array([row.get(name, np.nan) for row in rows], object if name in ("variable", "verdict") else None)
        for name in rows[0] | rows[-1]
    }
    return {"accuracy": accuracy, "scores": scores}


def conclude(found: dict[str, Scores], joint: dict[str, JackknifeEstimate], realizations: int, job: Job) -> None:
    """Put the verdicts before the other notes."""
    verdicts = []
    if joint:
        score, distance = (
            f"{joint[name].value:.3g} ± {joint[name].error:.2g}" for name in ("energy_score", "energy_distance")
        )
        verdicts.append(
            Note(f"The energy score is {score} and the energy distance {distance}; lower is better.", "verdict")
        )
    for name, scores in found.items():
        lead, deviation = f"{name}: " if joint else "", scores.largest_deviation()
        text = f"{lead}{scores.verdict().capitalize()}; the accuracy plot is off by at most {deviation:.3f}."
        verdicts.append(Note(text, "verdict", _LEVELS.get(scores.judgement(), "caution"), name))
        if scores.is_biased():
            error = scores.errors.mean()
            text = (
                f"{lead}The estimates are too {'high' if error > 0 else 'low'} by {abs(error):.3g} on average, which "
                "is more than chance explains; check the declustering, and look for a trend."
            )
            grave = abs(error) > 0.1 * max(abs(scores.truth.mean()), scores.truth.std())
            verdicts.append(Note(text, "estimates-biased", "warning" if grave else "caution", name))
    if realizations < 19:
        text = f"A 90% interval needs at least 19 realizations, so with {realizations} the test is lenient; use more."
        verdicts.append(Note(text, "few-realizations", "caution"))
    job.notes[:0] = verdicts
