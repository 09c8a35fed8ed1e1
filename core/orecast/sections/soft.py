"""The report section on soft data."""

import numpy as np

from orecast.data.figures import Chart, Section, Series, Table
from orecast.steps.soft import SoftStudy, calibration_table


def calibration_sections(study: SoftStudy | None, name: str) -> list[Section]:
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
