"""The Classify tool."""

from dataclasses import dataclass

import numpy as np

from orecast.compute.job import Job
from orecast.data.figures import Layer, Maps, Section, Table
from orecast.data.grid import BLOCK_VOLUME
from orecast.data.result import Result
from orecast.errors import InputError, counted
from orecast.framework.parameters import ArrayValue, PerTarget, parameter
from orecast.framework.tool import Tool
from orecast.sections.maps import error_layer
from orecast.settings.realizations import RealizationSettings
from orecast.steps.realizations import (
    amounts,
    described,
    grade_named,
    has_volumes,
    kept_shares,
    note_support,
    reference_grades,
    sample_places,
    source_of,
)

_NAMES = {1: "measured", 2: "indicated", 3: "inferred"}


@dataclass(frozen=True, kw_only=True)
class Classify(RealizationSettings, Tool):
    """Class blocks as measured, indicated or inferred, by the relative error of their mean grade.

    With a reference, the error is |mean - truth| / mean (Narciso et al., 2019). Without one, it is the error that the
    realizations stay within at a given confidence. Give it block grades of the volume that the classes are to describe.

    These classes support a classification, and do not replace a competent person's.

    Returns
    -------
    Result
        The arrays <variable>_class and <variable>_relative_error, and the table `classes`.

    Examples
    --------
    >>> from orecast import Grid, datasets, tools
    >>> simulated = tools.SGSSimulate(variable="V").run(datasets.walker_lake(), Grid((0, 0), 5, (52, 60)))
    >>> result = tools.Classify().run(tools.Reblock(cell=(20, 20)).run(simulated))
    >>> list(result.tables["classes"]["class"])
    ['measured', 'indicated', 'inferred', 'all']
    """

    label = "Classify"
    takes_realizations = True
    gives = ("arrays", "tables")
    table_names = ("classes",)
    charted = ("code", "share")

    reference: PerTarget = parameter(
        "",
        kind="array",
        label="Reference",
        group="Data",
        help="An array of the input with the true grades. Leave empty to go by the spread of the realizations.",
    )
    confidence: float = parameter(
        0.9,
        label="Confidence",
        group="Classes",
        minimum=0.5,
        maximum=1,
        needs=("reference", ""),
        help="The share of the realizations that must stay within the error: 0.9 is 90%.",
    )
    measured: float = parameter(
        0.3,
        label="Measured up to",
        group="Classes",
        minimum=0,
        maximum=10,
        help="The largest relative error of a measured block: 0.3 is 30%.",
    )
    indicated: float = parameter(
        0.5,
        label="Indicated up to",
        group="Classes",
        minimum=0,
        maximum=10,
        help="The largest relative error of an indicated block. All others are inferred.",
    )

    def compute(self, result: Result, job: Job) -> None:
        from orecast.validation.classes import class_table, classes_of, relative_errors

        if self.measured > self.indicated:
            raise InputError("The limit for measured is above that for indicated; give measured the smaller error.")
        source = source_of(result)
        variable = grade_named(source, self.variable)
        realizations = source.realizations[variable]
        shares = kept_shares(source, [variable], job.stage(0.0, 0.3, "Reading the realizations"))
        if has_volumes(source):
            shares *= amounts(source, "volume", BLOCK_VOLUME, shares > 0)
        truth = self._truth(source, len(realizations), shares > 0, job)
        means, errors = relative_errors(realizations, truth, self.confidence, job.stage(0.3, 1.0, "Classifying"))
        errors[shares == 0] = np.nan
        classes = classes_of(errors, (self.measured, self.indicated))
        result.targets = source.targets
        result.arrays = {
            f"{variable}_class": classes.astype(np.float32),
            f"{variable}_relative_error": np.where(errors < 1e30, errors, np.nan).astype(np.float32),
        }
        result.categories[f"{variable}_class"] = dict(_NAMES)
        result.tables["classes"] = class_table(_NAMES, classes, errors, means, shares)
        job.note(
            f"{variable}_class is 1 for measured (an error up to {self.measured:g}), 2 for indicated (up to "
            f"{self.indicated:g}) and 3 for inferred. The classes support a classification, and do not replace a "
            "competent person's.",
            "class-codes",
        )
        if barren := np.count_nonzero(np.isinf(errors)):
            text = f"Inferred, with a blank error, as the mean is not above zero: {counted(barren, 'target')}."
            job.note(text, "targets-barren")
        note_support(source, "the errors are those of sample-sized volumes, which are larger than those of blocks", job)

    def _truth(self, source: Result, count: int, used: np.ndarray, job: Job) -> np.ndarray | None:
        if isinstance(self.reference, str | ArrayValue) and self.reference:
            truth = reference_grades(source, self.reference, used)
            if np.isnan(truth).all():
                raise InputError("The reference is blank wherever there is a grade; give another, or none.")
            if blank := np.count_nonzero(np.isnan(truth[used])):
                job.caution(
                    f"Not classed, as the reference is blank there: {counted(blank, 'target')}.", "targets-not-classed"
                )
            job.choices["Relative error"] = f"of the mean against {described(self.reference)}"
            return truth
        if count < 2:
            raise InputError("One realization has no spread; simulate 100 or more, or give a reference.")
        if count < 50:
            job.caution(
                f"The errors are rough, and tend to be too small, with {count} realizations; simulate 100 or more.",
                "few-realizations",
            )
        job.choices["Relative error"] = f"that {100 * self.confidence:g}% of the realizations stay within"
        return None

    def sections(self, result: Result) -> list[Section]:
        (classes, errors), table = result.arrays.values(), result.tables["classes"]
        layers = [Layer("Classes", "Class", classes, "class", _NAMES), error_layer("Error", errors)]
        columns = {
            "Class": table["class"],
            "Blocks": table["blocks"],
            "Share (%)": 100 * table["share"],
            "Mean grade": table["mean"],
            "Median relative error": table["median_error"],
        }
        text = (
            f"Each block is classed by the relative error {result.choices['Relative error']}. Low grades have large "
            "relative errors however well they are drilled. The classes know nothing of the quality of the sampling "
            "or of the geology: they support a classification, and do not replace a competent person's."
        )
        return [Section("Classes", text, [Table("", columns), Maps(layers, sample_places(result))])]
