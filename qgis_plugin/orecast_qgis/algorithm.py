"""What every algorithm shares: its help, and how a run reads its values, reports and fails."""

import html
import inspect
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
)
from qgis.PyQt.QtGui import QIcon

from orecast import Cancelled, InputError
from orecast.compute.memory import NEEDS
from orecast.compute.notes import Note
from orecast.framework.messages import labelled, shown_and_folded

from .versions import plain

ICON = str(Path(__file__).with_name("icon.svg"))


@dataclass
class Run:
    """One run of an algorithm. `notes` are those not yet shown in the log."""

    algorithm: QgsProcessingAlgorithm
    values: dict[str, Any]
    context: QgsProcessingContext
    feedback: QgsProcessingFeedback
    notes: list[Note] = field(default_factory=list)
    tool_name: str = ""
    _stage: str = ""

    def note(self, text: str, code: str, subject: str = "") -> None:
        self.notes.append(Note(text, code, "info", subject))

    def caution(self, text: str, code: str, subject: str = "") -> None:
        self.notes.append(Note(text, code, "caution", subject))

    def unused(self, names: tuple[str, ...], reason: str) -> None:
        """Say of each of these parameters that was given that it has no effect."""
        for name in filter(self.given, names):
            self.caution(f"The parameter {name} is unused: {reason}.", "unused-parameter", name)

    def log_notes(self) -> None:
        """The log shows warnings in colour, cautions and verdicts as plain text, and the other notes in grey."""
        shown, folded = shown_and_folded(self.notes)
        for note in shown:
            (self.feedback.pushWarning if note.level == "warning" else self.feedback.pushInfo)(labelled(note))
        for note in folded:
            self.feedback.pushDebugInfo(labelled(note))

    def given(self, name: str) -> bool:
        value = plain(self.values.get(name))
        return value is not None and not (isinstance(value, str) and not value.strip())

    def text(self, name: str) -> str:
        return self.algorithm.parameterAsString(self.values, name, self.context)

    def flag(self, name: str) -> bool:
        return self.algorithm.parameterAsBoolean(self.values if self.given(name) else {}, name, self.context)

    def progress(self, fraction: float, stage: str) -> None:
        """Move the bar, and stop here if the user has cancelled."""
        if stage and stage != self._stage:
            self._stage = stage
            # The memory that a run needs goes in the log, as the next stage's name would replace it.
            (self.feedback.pushInfo if stage.startswith(NEEDS) else self.feedback.setProgressText)(stage)
        self.feedback.setProgress(100 * fraction)
        self.check_cancel()

    def check_cancel(self) -> None:
        if self.feedback.isCanceled():
            raise Cancelled


class Algorithm(QgsProcessingAlgorithm):
    """A subclass gives its parameters and `perform`. Its docstring is its help."""

    def perform(self, run: Run) -> dict[str, Any]:
        raise NotImplementedError

    def paragraphs(self) -> list[str]:
        return paragraphs_of(inspect.cleandoc(type(self).__doc__ or ""))

    def createInstance(self) -> "Algorithm":
        return type(self)()

    def icon(self) -> QIcon:
        return QIcon(ICON)

    def svgIconPath(self) -> str:
        return ICON

    def shortDescription(self) -> str:
        return as_html(self.paragraphs()[0])

    def shortHelpString(self) -> str:
        described = [each for each in self.parameterDefinitions() if each.help()]
        items = [f"<b>{as_html(each.description())}</b>: {each.help()}" for each in described]
        return "\n".join([*map(as_html, self.paragraphs()), *items])

    def processAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> dict[str, Any]:
        run = Run(self, parameters, context, feedback or QgsProcessingFeedback())
        # QGIS shows only the message of its own exception, and the traceback of any other.
        try:
            return self.perform(run)
        except InputError as error:
            raise QgsProcessingException(str(error)) from None
        except Cancelled:
            raise QgsProcessingException("The run was cancelled, and no file was changed.") from None
        except MemoryError:
            raise QgsProcessingException("The run ran out of memory; use fewer blocks or realizations.") from None
        finally:
            # A system that the run's thread put in QGIS's cache would die with the thread, for every layer that has it.
            QgsCoordinateReferenceSystem.invalidateCache()
            run.log_notes()


def paragraphs_of(text: str) -> list[str]:
    return [" ".join(part.split()) for part in text.split("\n\n")]


def as_html(text: str) -> str:
    return html.escape(text, quote=False)
