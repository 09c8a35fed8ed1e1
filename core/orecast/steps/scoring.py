"""The tables and the verdict of a cross-validation."""

from dataclasses import dataclass

import numpy as np

from orecast.compute.job import Job
from orecast.compute.notes import LEVELS, Level, Note
from orecast.fitting.check import Skill, skill_of
from orecast.validation.joint_scores import JackknifeEstimate
from orecast.validation.scores import PROBABILITIES, Scores, score_groups

# Whole holes are judged by the range that is reported for tonnes: P10 to P90.
_HOLE_INTERVAL = 0.8


@dataclass(frozen=True)
class Assessment:
    """One variable's scores: of single samples, of whole holes if there are any, and against the two baselines."""

    samples: Scores
    holes: Scores | None
    skill: Skill
    #: False for kriging, whose intervals are normal ones from its variance, and hold for single samples only.
    simulated: bool

    def summary(self) -> dict[str, float]:
        figures = self.samples.summary() | {
            "error_of_mean": self.skill.error_of_mean,
            "error_of_inverse_distance": self.skill.error_of_inverse_distance,
        }
        if self.holes is not None:
            figures |= {"holes": len(self.holes.truth), "hole_error": self.holes.summary()["root_mean_square_error"]}
            figures |= {"hole_coverage_80": self.holes.coverage(_HOLE_INTERVAL)} if self.simulated else {}
        return figures

    def verdict(self) -> tuple[str, Level]:
        """A sentence with no capital and no full stop. It says 'about right' only if every test is passed."""
        faults: list[tuple[str, Level]] = []
        if self.skill.verdict in ("worse", "no skill"):
            faults.append((f"the estimates have no skill: {self.skill}", "warning"))
        if (
            self.holes is not None
            and self.simulated
            and (judged := self.holes.judgement(_HOLE_INTERVAL)) not in _PASSED
        ):
            inside = self.holes.coverage(_HOLE_INTERVAL)
            grave = judged == "too narrow" and inside < _HOLE_INTERVAL - 0.1
            faults.append(
                (f"P10 to P90 holds {inside:.0%} of whole holes, not 80%: {judged}", "warning" if grave else "caution")
            )
        judged = self.samples.judgement()
        if judged not in _PASSED:
            faults.insert(
                0, (self.samples.verdict(), "warning" if judged == "too narrow" and self.simulated else "caution")
            )
        elif faults:
            faults[0] = (f"the 90% intervals hold {self.samples.coverage(0.9):.0%}, but {faults[0][0]}", faults[0][1])
        else:
            return self.samples.verdict(), "info" if judged == "about right" else "caution"
        return ", and ".join(text for text, _ in faults), min((level for _, level in faults), key=LEVELS.index)


_PASSED = ("about right", "unknown")


def assess(
    drawn: np.ndarray, scores: Scores, baselines: tuple[np.ndarray, np.ndarray], whole: bool, simulated: bool
) -> Assessment:
    """`baselines` are the estimates by the mean and by inverse distance. `whole` says if groups were left out whole."""
    grouped = len(scores.truth) >= 2 * (scores.groups.max() + 1) > 2
    by_mean, by_distance = (each - scores.truth for each in baselines)
    skill = skill_of(scores.errors, by_mean, by_distance, scores.groups, scores.weights, grouped)
    return Assessment(scores, score_groups(drawn, scores) if grouped and whole else None, skill, simulated)


def score_tables(found: dict[str, Assessment], joint: dict[str, JackknifeEstimate]) -> dict[str, dict[str, np.ndarray]]:
    rows = [
        {"samples": len(each.samples.truth), **each.summary(), "verdict": each.verdict()[0]} for each in found.values()
    ]
    accuracy = {
        "probability": np.tile(PROBABILITIES, len(found)),
        "share_below": np.concatenate([each.samples.accuracy() for each in found.values()]),
        "share_inside": np.concatenate([each.samples.coverages() for each in found.values()]),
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


def conclude(found: dict[str, Assessment], joint: dict[str, JackknifeEstimate], realizations: int, job: Job) -> None:
    """Put the verdicts before the other notes."""
    verdicts = []
    if joint:
        score, distance = (
            f"{joint[name].value:.3g} ± {joint[name].error:.2g}" for name in ("energy_score", "energy_distance")
        )
        verdicts.append(
            Note(f"The energy score is {score} and the energy distance {distance}; lower is better.", "verdict")
        )
    for name, assessment in found.items():
        scores, (verdict, level) = assessment.samples, assessment.verdict()
        lead, deviation = f"{name}: " if joint else "", scores.largest_deviation()
        text = f"{lead}{verdict[0].upper()}{verdict[1:]}; the accuracy plot is off by at most {deviation:.3f}."
        verdicts.append(Note(text, "verdict", level, name))
        if scores.is_biased():
            error = scores.mean(scores.errors)
            text = (
                f"{lead}The estimates are too {'high' if error > 0 else 'low'} by {abs(error):.3g} on average, which "
                "is more than chance explains; check the declustering, and look for a trend."
            )
            grave = abs(error) > 0.1 * max(abs(scores.mean(scores.truth)), scores.truth.std())
            verdicts.append(Note(text, "estimates-biased", "warning" if grave else "caution", name))
    if realizations < 19:
        text = f"A 90% interval needs at least 19 realizations, so with {realizations} the test is lenient; use more."
        verdicts.append(Note(text, "few-realizations", "caution"))
    job.notes[:0] = verdicts
