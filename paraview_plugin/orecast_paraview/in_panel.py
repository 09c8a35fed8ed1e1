"""The base of the algorithms behind ParaView's panels: it converts their values, and shows their notes."""

import textwrap
from typing import Any

from vtkmodules.vtkCommonCore import vtkOutputWindow

from orecast.errors import counted
from orecast.filters._algorithm import Algorithm
from orecast.framework.messages import labelled, shown_and_folded
from orecast_paraview.legends import keep_legends, name_categories
from orecast_paraview.properties import from_panel


def wrapped(sentences: list[str]) -> str:
    """The sentences in short lines, as the panel's text box does not wrap them itself."""
    return "\n\n".join(textwrap.fill(sentence, 44) for sentence in sentences)


class PanelAlgorithm(Algorithm):
    """Prints each run's notes once, and puts the names of its rock types in the legend."""

    def GetMessages(self) -> str:
        shown, folded = shown_and_folded(self._notes)
        return wrapped([self._error] if self._error else [*map(labelled, shown), *folded])

    def _print_notes(self) -> None:
        """Only the warnings make ParaView open its Output Messages."""
        super()._print_notes()
        shown, folded = shown_and_folded(self._notes)
        lines = [labelled(note) for note in shown if note.level != "warning"]
        if folded:
            lines.append(f"{counted(len(folded), 'more note' if shown else 'note')}: see Last run, under Properties.")
        for line in lines:
            vtkOutputWindow.GetInstance().DisplayText(f"{type(self).__name__}: {line}\n")

    def _store(self, name: str, value: Any) -> None:
        super()._store(name, from_panel(next(each for each in self.settings if each.name == name), value))

    def RequestData(self, request: Any, inputs: Any, outputs: Any) -> int:
        done = super().RequestData(request, inputs, outputs)
        keep_legends()
        name_categories(self.GetOutputData(outputs, 0))
        return done
