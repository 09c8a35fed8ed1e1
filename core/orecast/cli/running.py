"""One run from the command line: check the outputs, run under a bar, save, and say what happened."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from orecast.cli.terminal import Terminal, progress_bar, say
from orecast.compute.job import Job
from orecast.compute.memory import NEEDS
from orecast.data.grid import Targets
from orecast.data.lineage import Lineage
from orecast.data.result import Result
from orecast.data.samples import Samples
from orecast.errors import InputError
from orecast.framework.side_inputs import as_made_targets, with_side_inputs
from orecast.framework.tool import Tool
from orecast.io.atomic import check_report_name, check_writable, shown_path
from orecast.io.records.fitted import Fitted, main_part, passed_on, without_carried
from orecast.io.records.store_pointer import pointer
from orecast.io.writing import check_format, files_of, write_result
from orecast.tools.block_model import BlockModel


@dataclass(frozen=True)
class OutputFiles:
    """The files that a result is written to."""

    data: Path | None
    report: Path | None
    realizations: bool = True
    #: A file for each of the result's other parts that is wanted.
    parts: Mapping[str, Path] = field(default_factory=dict)

    @property
    def by_part(self) -> dict[str | None, Path]:
        """The data files; the main one has no part's name."""
        return {part: path for part, path in [(None, self.data), *self.parts.items()] if path}

    def check(self, inputs: list[Path]) -> None:
        """Refuse, before the run, a file that is an input or cannot be written."""
        paths = [file for path in self.by_part.values() for file in files_of(path)] + (
            [self.report] if self.report else []
        )
        # A workbook's sheet is named after a #.
        sources = [*inputs, *(path.with_name(path.name.rpartition("#")[0]) for path in inputs if "#" in path.name[1:])]
        for path in paths:
            check_writable(path)
            if path.exists() and any(source.exists() and path.samefile(source) for source in sources):
                raise InputError(f"{shown_path(path)} is an input and would be overwritten; choose another name.")
        if self.report:
            check_report_name(self.report)
        for path in paths:
            if [other.resolve() for other in paths].count(path.resolve()) > 1:
                raise InputError(f"{shown_path(path)} is given for two outputs; choose another name for one.")


@dataclass(frozen=True)
class FurtherInputs:
    """What a command reads besides its samples and targets."""

    #: The tables, surfaces and other samples, for the tool and for the one that makes its targets.
    inputs: Mapping[str, Any] = field(default_factory=dict)
    #: The transform that the input files came with.
    fitted: Fitted = None
    notes: Sequence[str] = ()
    #: The lineage of the saved outputs that gave the tool its settings, by role.
    settings: Mapping[str, Lineage] = field(default_factory=dict)

    def inputs_of(self, tool: Tool) -> dict[str, Any]:
        return {each.name: self.inputs[each.name] for each in tool.inputs if each.name in self.inputs}


def stores(tool: Tool) -> list[Path]:
    """The folders that a tool writes to by itself."""
    folders = (getattr(tool, each.name) for each in tool.parameters() if each.kind == "folder")
    return [Path(folder) for folder in folders if folder]


def run_and_save(
    tool: Tool,
    samples: Samples | Result,
    targets: Targets | BlockModel | Result | None,
    outputs: OutputFiles,
    terminal: Terminal,
    further: FurtherInputs | None = None,
) -> Result:
    """Run the tool, write its outputs and print its notes. `targets` may be the tool that makes them."""
    result, written, further = None, [], further or FurtherInputs()
    files = [(part or main_part(tool), path) for part, path in outputs.by_part.items()]
    try:
        with progress_bar(NEEDS if stores(tool) else None) as progress:
            notes = list(further.notes)
            choices: dict[str, str] = {}
            if isinstance(targets, BlockModel):
                progress(0.0, targets.label)
                blocks = targets.without_distances().run(
                    samples, cancel=terminal.cancelled, **further.inputs_of(targets)
                )
                targets, on_blocks = as_made_targets(blocks, with_flags=True)
                notes, choices = notes + on_blocks, blocks.choices
            for part, path in files:
                check_format(path, type(tool), None if isinstance(targets, Result) else targets, part)
            result = tool.run(samples, targets, progress=progress, cancel=terminal.cancelled, **further.inputs_of(tool))
            result = with_side_inputs(passed_on(result, further.fitted), notes, further.settings)
            result.choices = {**choices, **result.choices}
            if tool.adds_to_model and not outputs.realizations:
                result._recorded = pointer(result)
            saving = Job(progress=progress, cancel=terminal.cancelled)
            for part, path in files:
                saving.stage(0.99, 1.0, f"Writing {path.name}")
                write_result(
                    result if outputs.realizations else without_carried(result), path, outputs.realizations, part
                )
                written += files_of(path)
            if outputs.report:
                saving.stage(0.99, 1.0, "Drawing the report")
                from orecast.report import write_report

                write_report(result, outputs.report, cancel=terminal.cancelled)
                written.append(outputs.report)
    finally:
        if result is not None:
            _summarise(result, written, terminal)
    return result


def _summarise(result: Result, written: list[Path], terminal: Terminal) -> None:
    terminal.show(result.notes, result.model, saved=bool(written))
    if "Store" in result.choices and stores(result.tool):
        say(f"Store: {result.choices['Store']}")
    for path in written:
        say(f"Wrote {path}")
