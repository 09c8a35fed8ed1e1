"""The base of a tool that runs any simulation method: it has the parameters of them all."""

import pkgutil
from dataclasses import dataclass, fields, make_dataclass, replace
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, get_type_hints

from orecast.compute.job import Job
from orecast.data.result import Result
from orecast.errors import InputError, quoted
from orecast.framework.parameters import parameter
from orecast.framework.tool import REGISTRY, SOFT_INPUT, Tool
from orecast.tools._grades import GradeSimulation
from orecast.tools._running import RUN_ONLY

# The methods must all be declared by now, whatever their files are called.
for _module in pkgutil.iter_modules([str(Path(__file__).parent)]):
    if not _module.name.startswith("_"):
        import_module(f"orecast.tools.{_module.name}")

_DEFAULT = "SGSSimulate"
METHODS = {
    name: REGISTRY[name] for name in (_DEFAULT, *sorted(REGISTRY)) if issubclass(REGISTRY[name], GradeSimulation)
}
# Runs at a few samples need no store, and have no targets of the user's.
_NOT_OFFERED = (*RUN_ONLY, "domain_array")


def _shared_fields() -> list[Any]:
    """Each parameter as the first method that has it declares it, with the choices of all."""
    shared: dict[str, tuple[Any, Any, dict[str, Any]]] = {}
    for method in METHODS.values():
        hints, declared = get_type_hints(method), {each.name: each for each in method.parameters()}
        for each in (each for each in fields(method) if each.name not in _NOT_OFFERED):
            # What a method requires may also come from a simulation's record.
            blank = () if declared[each.name].kind == "columns" else ""
            default = blank if declared[each.name].required else each.default
            details = shared.setdefault(each.name, (hints[each.name], default, dict(each.metadata)))[2]
            if "choices" in details:
                details["choices"] = tuple(dict.fromkeys([*details["choices"], *declared[each.name].choices]))
    return [(name, hint, parameter(default, **details)) for name, (hint, default, details) in shared.items()]


def _subject(settings: dict[str, Any]) -> Any:
    return settings.get("variable") or settings.get("variables")


if TYPE_CHECKING:
    _Shared = Tool
else:
    _Shared = make_dataclass("_Shared", _shared_fields(), bases=(Tool,), frozen=True, kw_only=True)


@dataclass(frozen=True, kw_only=True)
class MethodTool(_Shared):
    takes_simulation = True
    takes_soft = True

    method: str = parameter(
        _DEFAULT,
        label="Method",
        group="Validation",
        choices=tuple(METHODS),
        help="The simulation tool to run. Its own parameters apply as they do there. Parts without a variable "
        "choose the one that simulates them.",
    )

    def with_settings_of(self, simulation: Result) -> tuple[Tool, list[str]]:
        name = type(simulation.tool).__name__
        if name not in METHODS:
            raise InputError(
                f"The input records no simulation's settings; give an output of {' or '.join(METHODS)} as it was made."
            )
        if self.method not in (_DEFAULT, name):
            raise InputError(f"The method is {self.method} but the settings are of {name}; leave out one of them.")
        given = self._given()
        offered = (each.name for each in simulation.tool.parameters() if each.name not in _NOT_OFFERED)
        recorded = {key: getattr(simulation.tool, key) for key in offered}
        own = _subject(recorded)
        if (
            asked := given.get("variable" if "variable" in recorded else "variables") or _subject(given)
        ) and asked != own:
            shown = [each if isinstance(each, str) else ", ".join(each) for each in (asked, own)]
            raise InputError(
                f"The variable is {quoted(shown[0])} but the settings are for {quoted(shown[1])}; "
                "leave out one of them."
            )
        tool = replace(self, method=name, **recorded | given)
        taken = ", ".join(f"{key}={value!r}" for key, value in tool._given().items() if value == recorded.get(key))
        notes = [f"Parameters left at their defaults take the values of the {name} run: {taken or 'the same'}."]
        if simulation.soft is None and SOFT_INPUT in simulation.choices:
            notes.append(f"The {name} run had soft data, which its output lacks; they count only if given here too.")
        return tool, notes

    def model_subject(self) -> tuple[str, str] | None:
        return self._method(Job()).model_subject() if _subject(self._given()) else None

    def _given(self) -> dict[str, Any]:
        """The methods' parameters that are not at their defaults."""
        values = ((each, getattr(self, each.name)) for each in _Shared.parameters())
        return {each.name: value for each, value in values if value != each.default}

    def _method(self, job: Job) -> Any:
        method, given = METHODS[self.method], self._given()
        if self.method == _DEFAULT and "variables" in given and "variable" not in given:
            method = next(each for each in METHODS.values() if any(own.name == "variables" for own in fields(each)))
        for each in method.parameters():
            if each.required and each.name not in given:
                raise InputError(
                    f"No {each.name} is given; give it with the samples as the input, or give a simulation as well "
                    "for its settings."
                )
        own = {each.name for each in method.parameters()}
        for name in given:
            if name not in own:
                job.note(f"The parameter {name} is unused: {method.__name__} does not have it.")
        return method(**{name: value for name, value in given.items() if name in own})
