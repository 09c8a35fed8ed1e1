"""Report sections on the variogram model and the declustering."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from orecast.compute.job import Job
from orecast.data.figures import Chart, Section, Series, Table
from orecast.fitting.check import Skill
from orecast.spatial.ellipsoid import rounded
from orecast.steps.findings import ModelledVariable
from orecast.variogram.directions import principal_directions
from orecast.variogram.experimental import Experimental, experimental_variograms
from orecast.variogram.model import Model

_VERDICTS = {
    "untested": "Too few to tell",
    "worse": "No skill: a simpler method is better",
    "no skill": "No skill: no better than the mean",
    "unproven": "Not clearly better than the mean",
    "skill": "Better than the mean",
}


def variogram_chart(found: Experimental, label: str, name: str, curves: list[Series], sill: float | None) -> Chart:
    ends, series = np.array([0.0, found.direction.bounds[-1]]), list(curves)
    if sill is not None:
        series.append(Series(f"Total sill {rounded(sill, 4):,g}", "reference", ends, np.array([sill, sill])))
    series.append(Series(label, "points", found.distance, found.gamma[:, 0], found.pairs))
    title = found.direction.name
    return Chart(title[:1].upper() + title[1:], "Distance", f"Variogram of {name}", series, from_zero=True)


def curve_lags(found: Experimental) -> np.ndarray:
    return np.linspace(1e-6, 1, 200) * found.direction.bounds[-1]


def axis_variograms(variable: ModelledVariable, budget: float) -> list[Experimental]:
    """The samples' variograms along the model's axes. If those turn, straight lines would blur them."""
    assays, turned = variable.assays, variable.orientation
    if turned:
        flat = turned.flat(assays.coords)
        if flat is assays.coords:
            return []
        assays = replace(assays, coords=np.einsum("ij,nj->ni", turned.maps(flat).mean(axis=0), flat))
    directions = principal_directions(assays, variable.model)
    return list(experimental_variograms(assays.coords, variable.values, directions, Job(), budget=budget))


def model_section(
    variable: ModelledVariable, variograms: Sequence[Experimental] | None = None, correlograms: bool = False
) -> Section:
    """The model against the samples' variograms; by default, along its own axes."""
    assays, model = variable.assays, variable.model
    if variograms is None:
        variograms = axis_variograms(variable, 2e7)
    charts, name = [], "the normal scores" if variable.scores else assays.name
    name = f"the residual of {name}" if variable.residual else name
    for found in variograms:
        lags, axis = curve_lags(found), found.direction.axis_for(model)
        curves = [] if axis is None else [Series("Model", "line", lags, model.gamma(lags[:, None] * axis))]
        chart = variogram_chart(found, "Samples", name, curves, model.sill)
        charts.append(replace(chart, y_label=f"1 - correlation of {name}") if correlograms else chart)
    text = (
        "The model should follow the samples at short distances, which matter most. Larger dots rest on more pairs. "
        "The dashed line is the total sill: the nugget plus each structure's own share."
    )
    if variable.orientation:
        text += " The model is in the local axes. The samples are shown only if they can be flattened along one sheet."
    return Section("Variogram model", text, [*charts, _structure_table(model)])


def skill_table(skills: Mapping[str, Skill], head: str) -> Table:
    """The errors of models on samples that were left out, beside those of the mean and of inverse distance."""
    rows = [
        (name, each.holes, each.error, each.error_of_mean, each.error_of_inverse_distance, _VERDICTS[each.verdict])
        for name, each in skills.items()
    ]
    tested = "Holes" if any(each.in_holes for each in skills.values()) else "Samples"
    heads = (head, f"{tested} left out", "Its error", "Error of the mean", "Error of inverse distance", "Verdict")
    return Table("", dict(zip(heads, zip(*rows, strict=True), strict=True)))


def check_sections(skills: Mapping[str, Skill], head: str = "Candidate") -> list[Section]:
    if not any(each.holes for each in skills.values()):
        return []
    text = (
        "Holes are left out in turn and kriged from the others, in normal scores if the model is of those. Errors are "
        "root mean squares. A model should beat the mean, and do about as well as inverse distance squared, or better."
    )
    text += " The first candidate was taken." * (head == "Candidate" and len(skills) > 1)
    return [Section("Check on holes left out", text, [skill_table(skills, head)])]


def _structure_table(model: Model) -> Table:
    rows: list[tuple[object, ...]] = [("nugget", model.nugget, f"{model.nugget / model.sill:.0%}", "", "")]
    for each in model.structures:
        ranges, _, angles = str(each.ellipsoid).partition("; ")
        rows.append((each.shape, each.sill, f"{each.sill / model.sill:.0%}", ranges, angles or "0"))
    rows.append(("total sill", model.sill, "100%", "", ""))
    heads = ("Part", "Own sill", "Share of the total sill", "Ranges (major first)", "Azimuth, dip, third angle")
    return Table("Parts of the model", dict(zip(heads, zip(*rows, strict=True), strict=True)))


def declustering_sections(variable: ModelledVariable) -> list[Section]:
    found, values = variable.declustering, variable.assays.values
    if found.cell is None or found.scanned_cells is None or found.scanned_means is None:
        return []
    series = [
        Series("Declustered mean", "line", found.scanned_cells, found.scanned_means),
        Series("Plain mean", "reference", found.scanned_cells[[0, -1]], np.full(2, variable.assays.mean)),
        Series("Cell chosen", "points", np.array(found.cell[:1]), np.array([found.mean(values)])),
    ]
    text = (
        "Samples in densely drilled ground share one cell's weight. The scan stops at the spacing of the "
        "sparsely drilled ground, and takes the cell that moves the mean most."
    )
    return [
        Section(
            "Declustering", text, [Chart("Scan of cell sizes", "Cell width", f"Mean {variable.assays.name}", series)]
        )
    ]


def residual_model_section(variable: ModelledVariable) -> Section:
    model, values = variable.model, "scores" if variable.scores else "values"
    text = (
        f"The residual has a total sill of {model.sill:.3g}, and the {values} have a variance of "
        f"{variable.values.var():.3g}. The trend takes the difference."
    )
    return Section("Model of the residual", text, [_structure_table(variable.model)])
