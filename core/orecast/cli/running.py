"""One run from the command line: check the outputs, run under a bar, save, and say what happened."""

from dataclasses import dataclass
from pathlib import Path

from orecast.cli.terminal import Interrupt, progress_bar, say
from orecast.compute.job import Job
from orecast.errors import InputError
from orecast.io.atomic import check_report_name, check_writable, shown_path
from orecast.io.writing import check_format, files_of, write_result
from orecast.spatial.grid import Targets
from orecast.spatial.samples import Samples
from orecast.tools._result import Result
from orecast.tools._tool import Tool


@dataclass(frozen=True)
class Outputs:
    """Where a result goes."""

    data: Path | None
    report: Path | None
    realizations: bool = True

    def check(self, inputs: list[Path]) -> None:
        """Refuse, before the run, a file that is an input or cannot be written."""
        for path in [*(files_of(self.data) if self.data else []), *([self.report] if self.report else [])]:
            check_writable(path)
            if path.exists() and any(path.samefile(source) for source in inputs):
                raise InputError(f"{shown_path(path)} is an input and would be overwritten; choose another name.")
        if self.report:
            check_report_name(self.report)


def run_and_save(
    tool: Tool, samples: Samples, targets: Targets | Tool | None, outputs: Outputs, stop: Interrupt
) -> None:
    """`targets` may be the tool that makes them."""
    result, written = None, []
    try:
        with progress_bar() as progress:
            blocks = Result(tool, samples)
            if isinstance(targets, Tool):
                progress(0.0, targets.label)
                blocks = targets.run(samples, cancel=stop.pressed)
                targets = blocks.targets
            if outputs.data:
                check_format(outputs.data, type(tool), targets)
            result = tool.run(samples, targets, progress=progress, cancel=stop.pressed)
            result.notes = list(dict.fromkeys(blocks.notes + result.notes))
            result.choices = {**blocks.choices, **result.choices}
            saving = Job(progress=progress, cancel=stop.pressed)
            if outputs.data:
                saving.stage(0.99, 1.0, f"Writing {outputs.data.name}")
                write_result(result, outputs.data, outputs.realizations)
                written += files_of(outputs.data)
            if outputs.report:
                saving.stage(0.99, 1.0, "Drawing the report")
                from orecast.report import write_report

                write_report(result, outputs.report, cancel=stop.pressed)
                written.append(outputs.report)
    finally:
        if result is not None:
            _summarise(result, written)


def _summarise(result: Result, written: list[Path]) -> None:
    if result.model:
        say(f"Model: {result.model}")
    for note in result.notes:
        say(f"Note: {note}")
    for path in written:
        say(f"Wrote {path}")
