"""The base of Orecast's VTK algorithms: generated settings, warnings, and errors as one readable line."""

import traceback
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, ClassVar

from vtkmodules.util.vtkAlgorithm import VTKPythonAlgorithmBase
from vtkmodules.vtkCommonCore import vtkOutputWindow
from vtkmodules.vtkCommonDataModel import vtkDataObject

from orecast.compute.notes import Note, by_level
from orecast.errors import Cancelled, InputError, near_names, quoted
from orecast.filters._layout import camel_case
from orecast.framework.messages import labelled
from orecast.framework.parameters import Parameter


class Algorithm(VTKPythonAlgorithmBase):
    """Each of `settings` is a keyword of the constructor, and has Set and Get methods."""

    settings: ClassVar[tuple[Parameter, ...]] = ()

    def __init_subclass__(cls) -> None:
        for each in vars(cls).get("settings", ()):
            for verb, method in (("Set", _setter(each)), ("Get", _getter(each))):
                name = verb + camel_case(each.name)
                if hasattr(cls, name) and each not in getattr(cls.__base__, "settings", ()):
                    raise TypeError(f"The parameter {each.name} would hide the method {name}; rename it.")
                method.__name__, method.__doc__ = name, each.help
                setattr(cls, name, method)

    def __init__(self, inputs: int, outputs: int, values: dict[str, Any]) -> None:
        super().__init__(nInputPorts=inputs, nOutputPorts=outputs)
        self._values = {each.name: each.default for each in self.settings}
        self._error = ""
        self._notes: Sequence[Note] = ()
        self._printed: Sequence[Note] = ()
        for name, value in values.items():
            if name not in self._values:
                raise InputError(f"There is no parameter {quoted(name)}; use one of {near_names(name, self._values)}.")
            self._store(name, value)

    def GetLastError(self) -> str:
        """Why the last update gave nothing, or '' if it worked."""
        return self._error

    def GetNotes(self) -> str:
        """What the last update dropped, merged, chose or doubted: a line for each, the most serious first."""
        return "\n".join(note for notes in by_level(self._notes).values() for note in notes)

    def GetWarnings(self) -> str:
        """The notes that say that a number may be badly wrong, with those of the filters upstream: a line for each."""
        return "\n".join(by_level(self._notes)["warning"])

    def _print_new_notes(self) -> None:
        """A new time step brings the same notes, which are not printed again."""
        if self._notes != self._printed:
            self._printed = self._notes
            self._print_notes()

    def _print_notes(self) -> None:
        for note in by_level(self._notes)["warning"]:
            vtkOutputWindow.GetInstance().DisplayWarningText(f"{type(self).__name__}: {labelled(note)}\n")

    def _store(self, name: str, value: Any) -> None:
        """Checking waits for the update, because ParaView swallows what a setter raises."""
        if hasattr(value, "tolist"):
            value = value.tolist()
        if isinstance(value, Iterable) and not isinstance(value, str | Mapping | vtkDataObject):
            value = tuple(value)
        elif hasattr(value, "__fspath__"):
            value = str(value)
        old = self._values[name]
        if type(value) is not type(old) or value != old:
            self._values[name] = value
            self.Modified()

    def _fill(self, request: Any, inputs: Any, outputs: Any) -> None:
        raise NotImplementedError

    def RequestData(self, request: Any, inputs: Any, outputs: Any) -> int:
        self._error, self._notes = "", []
        # The flag would otherwise stay on, and stop every later run.
        self.AbortExecuteOff()
        try:
            self._fill(request, inputs, outputs)
        except (Exception, KeyboardInterrupt) as error:
            # No exception gets through VTK, and a failed request prints several lines more.
            self._error = error_sentence(error)
            for port in range(self.GetNumberOfOutputPorts()):
                self.GetOutputData(outputs, port).Initialize()
            vtkOutputWindow.GetInstance().DisplayErrorText(f"{type(self).__name__}: {self._error}\n")
        self._print_new_notes()
        return 1


def error_sentence(error: BaseException) -> str:
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, Cancelled | KeyboardInterrupt):
        return "The run was cancelled; change a setting to run it again."
    if isinstance(error, MemoryError):
        return "The output does not fit in memory; use fewer blocks or realizations."
    if isinstance(error, ImportError):
        return f"The package {error.name} cannot be imported ({' '.join(str(error).split())}); install it."
    place = traceback.extract_tb(error.__traceback__)[-1]
    cause = " ".join(f"{type(error).__name__}: {error}".split())
    return f"Orecast failed in {place.name}, line {place.lineno} ({cause}); please report this."


def _setter(parameter: Parameter) -> Callable[..., None]:
    def method(self: Algorithm, *values: Any) -> None:
        self._store(parameter.name, values[0] if len(values) == 1 else values)

    return method


def _getter(parameter: Parameter) -> Callable[..., Any]:
    def method(self: Algorithm) -> Any:
        return self._values[parameter.name]

    return method
