"""The base of every tool: a frozen dataclass of parameters, and `run`."""

import re
from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import cache
from typing import Any, ClassVar, get_type_hints

from orecast.compute.job import Job, Progress
from orecast.errors import InputError
from orecast.spatial.grid import Grid, Targets
from orecast.spatial.samples import Samples
from orecast.tools._parameters import GROUPS, Parameter
from orecast.tools._result import Result
from orecast.tools._sections import Section

REGISTRY: dict[str, type["Tool"]] = {}


@dataclass(frozen=True, kw_only=True)
class Tool:
    """A subclass that sets `label` is a tool. Its docstring is its help, and the first line its summary."""

    label: ClassVar[str]
    #: Whether `run` takes targets. Given none, it makes a block model round the samples.
    takes_targets: ClassVar[bool] = False
    #: The parts of the result that the tool fills: of arrays, sample_arrays, realizations, tables and model.
    gives: ClassVar[tuple[str, ...]] = ()
    #: The names of its tables, the main one first.
    table_names: ClassVar[tuple[str, ...]] = ()

    def __init_subclass__(cls) -> None:
        if "label" in vars(cls):
            REGISTRY[cls.__name__] = cls

    def __post_init__(self) -> None:
        for declared in self.parameters():
            object.__setattr__(self, declared.name, declared.checked(getattr(self, declared.name)))

    @classmethod
    def parameters(cls) -> tuple[Parameter, ...]:
        """The declared parameters, group by group."""
        tool: type = cls
        return _declared(tool)

    @classmethod
    def command(cls) -> str:
        """The name on the command line: SGSSimulate is sgs-simulate."""
        return re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", "-", cls.__name__).lower()

    def model_subject(self) -> tuple[str, str] | None:
        """The variable and transform that this tool's model describes. Only a model of the same may be reused."""
        return None

    def run(
        self,
        samples: Samples,
        targets: Targets | None = None,
        *,
        progress: Progress | None = None,
        cancel: Callable[[], bool] | None = None,
    ) -> Result:
        """Run the tool.

        `progress(fraction, stage)` and `cancel()` are called between chunks of work, on the calling
        thread. When `cancel()` is true, the run raises `Cancelled`.
        """
        if not isinstance(samples, Samples):
            raise InputError(
                f"The samples are a {type(samples).__name__}; give what Samples(...) or read_samples(...) makes."
            )
        if not isinstance(targets, Grid | Samples | None):
            raise InputError(f"The targets are a {type(targets).__name__}; give a Grid, or Samples for points.")
        job = Job(getattr(self, "threads", 0), progress, cancel, list(samples.notes))
        if isinstance(targets, Samples) and targets is not samples:
            job.notes.extend(f"Targets: {note}" for note in targets.notes)
        self._note_unused(targets, job)
        result = Result(self, samples, targets if self.takes_targets else None, notes=job.notes, choices=job.choices)
        try:
            if self.takes_targets and targets is None:
                result.targets = self._default_targets(samples, job)
            self.compute(result, job)
        except MemoryError:
            raise InputError("The run ran out of memory; use fewer blocks or realizations.") from None
        if progress is not None:
            progress(1.0, "Done")
        return result

    def compute(self, result: Result, job: Job) -> None:
        """Fill `result` from `result.samples` and `result.targets`. Import the numerics here, not at the top."""
        raise NotImplementedError

    def sections(self, result: Result) -> list[Section]:
        """The tool's part of the report. Computed only when a report is asked for."""
        return []

    def _note_unused(self, targets: Targets | None, job: Job) -> None:
        if targets is not None and not self.takes_targets:
            job.note(f"The targets are unused: {type(self).__name__} works on the samples alone.")
        for declared in self.parameters():
            if declared.needs and getattr(self, declared.name) != declared.default:
                other, value = declared.needs
                if getattr(self, other) != value:
                    shown = {True: "on", False: "off", "": "empty"}.get(value, value)
                    job.note(f"The parameter {declared.name} is unused: it applies only when {other} is {shown}.")

    @staticmethod
    def _default_targets(samples: Samples, job: Job) -> Targets | None:
        made = Result(REGISTRY["BlockModel"](), samples)
        made.tool.compute(made, job.quiet())
        return made.targets


@cache
def _declared(tool: Any) -> tuple[Parameter, ...]:
    hints = get_type_hints(tool)
    declared = [Parameter.from_field(each, hints[each.name]) for each in fields(tool)]
    order = {group: place for place, group in enumerate(GROUPS)}
    return tuple(sorted(declared, key=lambda each: (order.get(each.group, len(order)), each.group, each.advanced)))
