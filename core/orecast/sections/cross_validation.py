"""Report sections of a cross-validation."""

from collections.abc import Mapping

import numpy as np

from orecast.data.figures import Chart, Section, Series, Table
from orecast.data.result import Result
from orecast.sections.models import skill_table
from orecast.sections.uncertainty import uncertainty_text
from orecast.settings.simulation import UNCERTAINTY
from orecast.steps.scoring import Assessment
from orecast.validation.joint_scores import JackknifeEstimate
from orecast.validation.scores import PROBABILITIES, Scores

_MOST_POINTS_DRAWN = 3000
_MEANINGS = {
    "samples": "How many were left out and simulated.",
    "largest_deviation": "Of the accuracy plot from its diagonal. Up to 0.05 is good.",
    "coverage_50": "The share of true values inside the central 50% interval.",
    "coverage_80": "The same for the 80% interval, from P10 to P90.",
    "coverage_90": "The same for the 90% interval.",
    "crps": "The error of the whole distribution, in the variable's unit. Of two models, the lower is the better.",
    "mean_error": "The realizations' mean less the true value: above zero, estimates are too high.",
    "mean_absolute_error": "The usual size of that error.",
    "root_mean_square_error": "The same, with more weight on large errors.",
    "error_of_mean": "The same for the mean of the other samples as the estimate.",
    "error_of_inverse_distance": "The same for inverse distance squared.",
    "holes": "How many whole holes, or patches, were left out.",
    "hole_error": "The root mean square error of their means.",
    "hole_coverage_80": "The share of their means inside P10 to P90, which should be 0.8.",
    "correlation": "Of estimates and true values.",
    "slope": "Of true values on estimates. Below 1, high estimates are too high and low ones too low.",
    "energy_distance": "From all the simulated compositions to all the true ones. Near 0, the relations are right.",
    "energy_score": "The error of the joint distribution at each sample. Of two models, the lower is the better.",
    "true_share": "The share of the samples left out that meet all the conditions.",
    "share_bias": "The realizations' share less the true one.",
}
_UNCERTAINTY = (
    "If the uncertainty is right, both curves follow the diagonal. Coverage below it means intervals that are too "
    "narrow, and above it too wide. An accuracy plot wholly above it means grades simulated too high. Samples count "
    "by their length and are not declustered, so close drilling counts most."
)
_ERRORS = "An estimate is the realizations' mean, or the kriged value. Its errors should centre on zero."


def validation_sections(
    found: Mapping[str, Assessment], joint: Mapping[str, JackknifeEstimate], result: Result
) -> list[Section]:
    summary = {name: values[: len(found)] for name, values in result.tables["scores"].items()}
    names = [name for name in _MEANINGS if name in summary and name not in joint]
    if len(found) == 1:
        (assessment,) = found.values()
        scores = assessment.samples
        text = f"{_sentence(assessment)} {_UNCERTAINTY}"
        table = _explained(names, {"Value": [summary[name][0] for name in names]})
        return [
            Section("Is the uncertainty right?", text, [*_plots(scores), table]),
            _against_baselines(found),
            *_sources(result),
            *_whole_holes(assessment),
            Section("Errors", _ERRORS, _scatter(scores)),
        ]
    figures = [each.value for each in joint.values()], [each.error for each in joint.values()]
    together = _explained(list(joint), dict(zip(("Value", "Standard error"), figures, strict=True)))
    text = (
        f"The energy distance and score are {result.choices['Joint scores']}. Standard errors allow for the samples "
        "of one hole or patch erring together."
    )
    by_part = {"Part": summary["variable"], **{_title(name): summary[name] for name in names[1:]}}
    return [
        Section("All the parts together", text, [together]),
        Section("Each part", f"{_UNCERTAINTY} {_ERRORS}", [Table("", by_part)]),
        _against_baselines(found),
        *_sources(result),
        *(
            Section(name, _sentence(each), [*_plots(each.samples), _scatter(each.samples)[0]])
            for name, each in found.items()
        ),
    ]


def _sentence(assessment: Assessment) -> str:
    verdict = assessment.verdict()[0]
    return f"{verdict[0].upper()}{verdict[1:]}."


def _against_baselines(found: Mapping[str, Assessment]) -> Section:
    text = (
        "Root mean square errors on the same samples. A model is worth its trouble only if it beats the mean of the "
        "other samples, and does about as well as inverse distance squared, or better."
    )
    return Section(
        "Against simpler methods", text, [skill_table({name: each.skill for name, each in found.items()}, "Variable")]
    )


def _sources(result: Result) -> list[Section]:
    return [Section("Uncertainty of the model", uncertainty_text(result), [])] * (UNCERTAINTY in result.choices)


def _whole_holes(assessment: Assessment) -> list[Section]:
    if assessment.holes is None:
        return []
    text = (
        "The mean of each hole, or patch, that was left out. Tonnes are sums of many samples, so this is the better "
        "test of their range: a model can be right for single samples and still be too sure of their mean."
    )
    label = "Left-out holes"
    return [
        Section(
            "Whole holes",
            text,
            [*_plots(assessment.holes, label)[1 : 1 + assessment.simulated], _scatter(assessment.holes, label)[0]],
        )
    ]


def _title(name: str) -> str:
    return name.replace("_", " ").capitalize().replace("Crps", "CRPS")


def _explained(names: list[str], columns: dict) -> Table:
    return Table("", {"Score": [*map(_title, names)], **columns, "Meaning": [_MEANINGS[name] for name in names]})


def _plots(scores: Scores, label: str = "Left-out samples") -> list[Chart]:
    diagonal = Series("Ideal", "reference", np.array([0.0, 1.0]), np.array([0.0, 1.0]))

    def against_probability(title: str, x_label: str, y_label: str, shares: np.ndarray) -> Chart:
        series = [Series(label, "line", PROBABILITIES, shares), diagonal]
        return Chart(title, x_label, y_label, series, from_zero=True, square=True)

    return [
        against_probability("Accuracy plot", "Simulated quantile", "Share of true values below", scores.accuracy()),
        against_probability("Coverage", "Central interval", "Share of true values inside", scores.coverages()),
    ]


def _scatter(scores: Scores, label: str = "Left-out samples") -> list[Chart]:
    shown = slice(None, None, len(scores.truth) // _MOST_POINTS_DRAWN + 1)
    label += f" (one in {shown.step})" if shown.step > 1 else ""
    estimates, truth = scores.estimates[shown], scores.truth[shown]
    ends, span = (np.array([values.min(), values.max()]) for values in (scores.truth, scores.estimates))
    pairs = [Series(label, "points", estimates, truth), Series("Equal", "reference", ends, ends)]
    errors = [Series(label, "points", estimates, estimates - truth), Series("No error", "reference", span, 0 * span)]
    return [
        Chart("True values against estimates", "Estimate", "True value", pairs, square=True),
        Chart("Errors against estimates", "Estimate", "Estimate less true value", errors),
    ]
