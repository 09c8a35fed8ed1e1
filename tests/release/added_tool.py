"""The example of the manual of 0.1.0, word for word, and then its uses. Never change the example."""

from dataclasses import dataclass

from orecast.tools._parameters import parameter
from orecast.tools._result import Result
from orecast.tools._tool import Tool

from orecast.compute.job import Job


@dataclass(frozen=True, kw_only=True)
class CapGrades(Tool):
    """Cap a variable. This first line is the summary, and the whole docstring is the help."""

    label = "Cap grades"
    gives = ("sample_arrays",)

    variable: str = parameter(kind="column", label="Variable", group="Data", help="The column to cap.")
    cap: float = parameter(10.0, label="Cap", group="Data", minimum=0, help="The highest value to keep.")

    def compute(self, result: Result, job: Job) -> None:
        values = result.samples[self.variable]
        result.sample_arrays[f"{self.variable}_capped"] = values.clip(max=self.cap)
        job.note(f"Capped {(values > self.cap).sum()} samples.")


def use(samples_file, output_file):
    from orecast import cli, filters, read_samples, tools

    samples = read_samples(samples_file)
    capped, note = list(samples["Cu"].clip(max=2)), f"Capped {(samples['Cu'] > 2).sum()} samples."
    assert tools.CapGrades is CapGrades and CapGrades in tools.all_tools()
    result = CapGrades(variable="Cu", cap=2).run(samples)
    assert isinstance(result, Result) and list(result.sample_arrays["Cu_capped"]) == capped and note in result.notes
    capping = filters.CapGrades(variable="Cu")
    capping.SetCap(2)
    assert list(capping.apply(samples)["Cu_capped"]) == capped and note in capping.GetNotes()
    return cli.main(["cap-grades", samples_file, "--variable", "Cu", "--cap", "2", "--output-samples", output_file])


if __name__ == "__main__":
    import sys

    sys.exit(use(*sys.argv[1:]))
