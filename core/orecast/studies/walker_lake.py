"""The Walker Lake study of Narciso et al. (2019), run on what `walker_lake_study` gives."""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from orecast import tools
from orecast.compute.job import Job
from orecast.compute.notes import prefixed
from orecast.data.figures import Layer, Maps, Section, Table
from orecast.data.result import Result
from orecast.framework.inputs import SOFT
from orecast.framework.parameters import parameter
from orecast.framework.tool import Tool
from orecast.sections.maps import error_layer

MODEL = "1.5 nugget + 3.0 spherical(35, 25; 157.5) + 5.1 spherical(80, 44; 157.5)"
# Per soft_use, its title, and the median error and the measured share that the paper gives.
_METHODS = {
    "ignore": ("Hard data alone", 0.61, 0.25),
    "collocated": ("Co-DSS", 0.50, 0.33),
    "experimental": ("Experimental local distributions", 0.43, 0.36),
    "gaussian": ("Gaussian local distributions", 0.40, 0.39),
    "calibrated": ("Calibrated soft data", np.nan, np.nan),
}
_REFERENCES = {"block": "truth", "node": "paper_truth"}


@dataclass(frozen=True, kw_only=True)
class WalkerLakeStudy(Tool, listed=False):
    """Five ways to use biased samples, tested against a known deposit, beside the figures of Narciso et al. (2019)."""

    label = "The Walker Lake study"
    takes_targets = True
    inputs = (SOFT,)
    gives = ("arrays", "tables")
    table_names = ("figures",)

    realizations: int = parameter(100, label="Realizations", group="Simulation", minimum=1, help="For each method.")

    def compute(self, result: Result, job: Job) -> None:
        rows, noted = [], defaultdict(list)
        for place, (use, (title, error, measured)) in enumerate(_METHODS.items()):
            stage = job.branch().stage(place / len(_METHODS), (place + 1) / len(_METHODS), title)
            blocks, row = self._one_method(use, result, stage)
            for note in stage.notes:
                noted[note].append(use)
            rows.append({"soft_use": use, **row, "paper_error": error, "paper_measured": measured})
        for note, uses in noted.items():
            job.add(prefixed(f"With soft_use {', '.join(uses)}", [note]))
        result.targets, result.model = blocks.targets, MODEL
        result.tables["figures"] = {
            name: np.array([row[name] for row in rows], object if name == "soft_use" else None) for name in rows[0]
        }
        job.choices["Soft samples"] = "the true grade times 1.25, times 0.9 or 1.1 at random"
        job.choices["Estimate"] = f"the mean of {self.realizations} realizations on the 1 m grid, in 5 m blocks"

    def _one_method(self, use: str, result: Result, job: Job) -> tuple[Result, dict[str, float]]:
        """Its blocks and its figures. Its arrays go into `result`."""
        tool = tools.DSSLocalPDF(variable="V", model=MODEL, soft_use=use, realizations=self.realizations)
        model = tool.run(
            result.samples,
            result.targets,
            soft=result.inputs.get(SOFT.name),
            progress=lambda fraction, _: job.advance(fraction),
            cancel=job.cancel,
        )
        job.add(model.notes)
        row: dict[str, float] = {}
        for kind, reference in _REFERENCES.items():
            blocks = tools.Reblock(cell=(5, 5), reference=reference).run(model, cancel=job.cancel)
            classes = tools.Classify(reference=reference).run(blocks, cancel=job.cancel)
            table = classes.tables["classes"]
            row |= {"mean": table["mean"][-1], f"{kind}_error": table["median_error"][-1]}
            row[f"{kind}_measured"] = table["share"][0]
            result.arrays[reference] = blocks.arrays[reference]
            result.arrays[f"{use}_mean"] = blocks.arrays["V_mean"]
            result.arrays[f"{use}_{kind}_error"] = classes.arrays["V_relative_error"]
        return blocks, row

    def sections(self, result: Result) -> list[Section]:
        figures, arrays, hard = result.tables["figures"], result.arrays, result.samples
        titles, truth = {use: title for use, (title, *_) in _METHODS.items()}, arrays["truth"]

        def columns(kind: str, whose: str = "") -> dict[str, list[str]]:
            errors, shares = figures[f"{kind}_error"], figures[f"{kind}_measured"]
            return {
                f"Median error{whose}": ["" if np.isnan(error) else f"{error:.2f}" for error in errors],
                f"Measured{whose}": ["" if np.isnan(share) else f"{share:.0%}" for share in shares],
            }

        methods = {"Method": list(titles.values()), "soft_use": list(titles)}
        means = {
            "Mean": [f"{mean:.2f}" for mean in figures["mean"]],
            f"Against the true {truth.mean():.2f}": [f"{mean / truth.mean() - 1:+.1%}" for mean in figures["mean"]],
        }
        tables = [
            Table("Against true block averages", methods | columns("block") | means),
            Table("Against single nodes, beside the paper", methods | columns("node") | columns("paper", ", paper")),
        ]
        text = (
            "The error of a 5 m block is |mean - truth| / mean, and the block is measured if that is at most 0.30. "
            "The statistics that the paper gives for its true blocks are those of one node in each, not of the "
            "average of its 25 nodes, so only the second table compares with the paper. The calibrated method is not "
            "in the paper."
        )
        grades = [Layer("True block averages", "V / 100", truth)]
        grades += [replace(grades[0], title=title, values=arrays[f"{use}_mean"]) for use, title in titles.items()]
        errors = [error_layer(title, arrays[f"{use}_block_error"]) for use, title in titles.items()]
        return [
            Section("Figures", text, tables),
            Section(
                "Mean of the realizations", "The E-type estimate of each block.", [Maps(grades, hard.coords, hard["V"])]
            ),
            Section(
                "Relative error",
                "Against true block averages. It is blank where the mean is zero but the truth is not.",
                [Maps(errors, hard.coords)],
            ),
        ]
