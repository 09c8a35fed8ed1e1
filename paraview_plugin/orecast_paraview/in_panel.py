"""What every algorithm behind a panel does: take values as ParaView sends them, and tell what happened."""

import textwrap
from typing import Any

from vtkmodules.vtkCommonCore import vtkOutputWindow

from orecast.filters._algorithm import Algorithm
from orecast_paraview.legends import keep_legends, name_categories
from orecast_paraview.properties import from_panel


def wrapped(sentences: list[str]) -> str:
    """The panel's text box does not wrap lines itself."""
    return "\n\n".join(textwrap.fill(sentence, 44) for sentence in sentences)


class InPanel(Algorithm):
    """Prints each run's notes once, and puts the names of its rock types in the legend."""

    _printed: tuple[str, ...] = ()

    def GetMessages(self) -> str:
        return wrapped([self._error] if self._error else self._notes)

    def _store(self, name: str, value: Any) -> None:
        super()._store(name, from_panel(next(each for each in self.settings if each.name == name), value))

    def RequestData(self, request: Any, inputs: Any, outputs: Any) -> int:
        done = super().RequestData(request, inputs, outputs)
        if tuple(self._notes) != self._printed:
            self._printed = tuple(self._notes)
            for note in self._notes:
                vtkOutputWindow.GetInstance().DisplayText(f"{type(self).__name__}: {note}\n")
        keep_legends()
        name_categories(self.GetOutputData(outputs, 0))
        return done
