"""The base of every tool: a frozen dataclass of parameters, and `run`."""

import re
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from functools import cache
from typing import Any, ClassVar, get_type_hints

from orecast.compute.job import Job, Progress
from orecast.errors import InputError, counted
from orecast.spatial.crs import shared_crs
from orecast.spatial.grid import Grid, Targets
from orecast.spatial.samples import Samples
from orecast.tools._inputs import Input
from orecast.tools._parameters import GROUPS, Parameter
from orecast.tools._result import SOFT_INPUT, Result
from orecast.tools._sections import Section

REGISTRY: dict[str, type["Tool"]] = {}


@dataclass(frozen=True, kw_only=True)
class Tool:
    """A subclass that sets `label` is a tool. Its docstring is its help, and the first line its summary."""

    label: ClassVar[str]
    #: Whether `run` takes targets. Given none, it makes a block model round the samples.
    takes_targets: ClassVar[bool] = False
    #: Whether `run` takes `soft`: a second, less certain set of samples.
    takes_soft: ClassVar[bool] = False
    #: Whether `run` takes a result with realizations instead of samples.
    takes_realizations: ClassVar[bool] = False
    #: Whether `run` may be given a simulation's result for its settings: after the samples, or in their place.
    takes_simulation: ClassVar[bool] = False
    #: The further keywords of `run`: tables and surfaces.
    inputs: ClassVar[tuple[Input, ...]] = ()
    #: The parts of the result that the tool fills: of arrays, sample_arrays, realizations, tables, model, fitted.
    gives: ClassVar[tuple[str, ...]] = ()
    #: The names of its tables, the main one first.
    table_names: ClassVar[tuple[str, ...]] = ()
    #: The columns of the main table that suit one chart, its x axis first. Empty: all.
    charted: ClassVar[tuple[str, ...]] = ()

    def __init_subclass__(cls, listed: bool = True) -> None:
        if listed and "label" in vars(cls):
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

    @property
    def uses_targets(self) -> bool:
        """Whether it takes targets with these parameters."""
        return self.takes_targets

    def possible_columns(self) -> list[str]:
        """The values that may name a column of the soft data, the likeliest first."""
        named = (
            getattr(self, each.name) for kind in ("text", "column") for each in self.parameters() if each.kind == kind
        )
        return [name for name in named if name]

    def model_subject(self) -> tuple[str, str] | None:
        """The variable and transform that this tool's model describes. Only a model of the same may be reused."""
        return None

    def with_settings_of(self, simulation: Result) -> tuple["Tool", list[str]]:
        """For a tool that `takes_simulation`: the tool with the settings that it takes over, and notes on them."""
        raise NotImplementedError

    def run(
        self,
        samples: Samples | Result,
        targets: Targets | Result | None = None,
        *,
        soft: Samples | None = None,
        progress: Progress | None = None,
        cancel: Callable[[], bool] | None = None,
        **inputs: Any,
    ) -> Result:
        """Run the tool.

        `progress(fraction, stage)` and `cancel()` are called between chunks of work, on the calling
        thread. When `cancel()` is true, the run raises `Cancelled`.
        """
        tool, source, notes = self, None, list[str]()
        if self.takes_simulation and soft is None:
            soft = next((each.soft for each in (targets, samples) if isinstance(each, Result)), None)
        if self.takes_realizations:
            source = _with_realizations(samples)
            samples = source.samples
        elif self.takes_simulation and isinstance(targets, Result):
            (tool, notes), targets = self.with_settings_of(targets), None
        elif self.takes_simulation and isinstance(samples, Result):
            (tool, notes), samples = self.with_settings_of(samples), samples.samples
            if not len(samples):
                raise InputError("A saved result does not hold its samples; give both, as in run(samples, result).")
        else:
            tool = self._with_fitted(samples)
            samples = samples._as_samples() if isinstance(samples, Result) else samples
            if isinstance(targets, Result):
                targets, notes = targets._as_targets_for(tool)
        if not isinstance(samples, Samples):
            raise InputError(
                f"The samples are a {type(samples).__name__}; give what Samples(...) or read_samples(...) makes."
            )
        if not isinstance(targets, Grid | Samples | None):
            raise InputError(f"The targets are a {type(targets).__name__}; give a Grid, or Samples for points.")
        job = Job(getattr(tool, "threads", 0), progress, cancel, [*samples.notes, *notes])
        if targets is not samples:
            job.notes.extend(f"Targets: {note}" for note in getattr(targets, "notes", ()))
        tool._note_unused(targets, job)
        result = Result(tool, samples, targets if self.uses_targets else None, notes=job.notes, choices=job.choices)
        if soft is not None:
            if not isinstance(soft, Samples):
                raise InputError(f"The soft data are a {type(soft).__name__}; give Samples, for a grid at its centres.")
            job.notes.extend(f"Soft data: {note}" for note in soft.notes)
            if self.takes_soft:
                result.soft, job.choices[SOFT_INPUT] = soft, counted(len(soft), "row")
            else:
                job.note(f"The soft data are unused: {type(self).__name__} takes none.")
        result.inputs = self._checked_inputs(inputs, job)
        placed = {"samples": samples, "targets": targets, "soft data": soft, "realizations": source}
        result.crs = shared_crs(placed | result.inputs, job)
        if source is not None:
            result._source, result._source_record = source, source.provenance
        try:
            if self.uses_targets and targets is None:
                result.targets = self._default_targets(samples, job)
            tool.compute(result, job)
            tool._keep(result, job)
        except MemoryError:
            raise InputError("The run ran out of memory; use fewer blocks or realizations.") from None
        result._source = None
        if progress is not None:
            progress(1.0, "Done")
        return result

    def compute(self, result: Result, job: Job) -> None:
        """Fill `result` from `result.samples` and `result.targets`. Import the numerics here, not at the top."""
        raise NotImplementedError

    def _keep(self, result: Result, job: Job) -> None:
        """Save the finished result, if the tool has a place of its own for it."""

    def sections(self, result: Result) -> list[Section]:
        """The tool's part of the report. Computed only when a report is asked for."""
        return []

    def _with_fitted(self, samples: object) -> "Tool":
        """The tool with the transform that came with its samples, if it works on targets and has none."""
        fitted = samples.fitted if isinstance(samples, Result) and self.uses_targets else None
        empty = [each.name for each in self.parameters() if each.kind == "fitted" and not getattr(self, each.name)]
        return replace(self, **dict.fromkeys(empty, fitted)) if fitted and empty else self

    def _checked_inputs(self, inputs: dict[str, Any], job: Job) -> dict[str, Any]:
        if unknown := inputs.keys() - {each.name for each in self.inputs}:
            raise TypeError(f"{type(self).__name__}.run() got an unexpected keyword argument {min(unknown)!r}")
        given = {name: value for name, value in inputs.items() if value is not None}
        for each in self.inputs:
            if each.required and each.name not in given:
                raise InputError(f"The input {each.name} is missing; give the {each.label.lower()}.")
            notes = getattr(given.get(each.name), "notes", ())
            job.notes.extend(f"{each.label}: {note}" for note in (notes if isinstance(notes, list | tuple) else ()))
        return given

    def _note_unused(self, targets: Targets | None, job: Job) -> None:
        if targets is not None and not self.uses_targets:
            given = "realizations" if self.takes_realizations else "samples"
            job.note(f"The targets are unused: {type(self).__name__} works on the {given} alone.")
        for declared in self.parameters():
            if declared.needs and getattr(self, declared.name) != declared.default:
                other, value = declared.needs
                if getattr(self, other) != value:
                    shown = {True: "on", False: "off", "": "empty"}.get(value, value)
                    job.note(f"The parameter {declared.name} is unused: it applies only when {other} is {shown}.")

    def _for_targets(self) -> "Tool":
        """For a tool that makes targets: one that gives only what another tool needs of them."""
        return self

    def _default_targets(self, samples: Samples, job: Job) -> Targets | None:
        made = Result(REGISTRY["BlockModel"]()._for_targets(), samples)
        made.tool.compute(made, job.quiet())
        return made.targets


def _with_realizations(source: object) -> Result:
    if not isinstance(source, Result) or not source.realizations:
        raise InputError("The input holds no realizations; give a simulation's output, with its realizations saved.")
    return source


@cache
def _declared(tool: Any) -> tuple[Parameter, ...]:
    hints = get_type_hints(tool)
    declared = [Parameter.from_field(each, hints[each.name]) for each in fields(tool)]
    order = {group: place for place, group in enumerate(GROUPS)}
    return tuple(sorted(declared, key=lambda each: (order.get(each.group, len(order)), each.group, each.advanced)))
