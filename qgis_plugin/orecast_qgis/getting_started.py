"""The two algorithms that are not tools: the example, and the set-up step."""

from typing import Any

from qgis.core import QgsProcessingOutputString, QgsProcessingParameterFeatureSink

from orecast import __version__, datasets, hosts

from .algorithm import Algorithm, Run
from .destinations import TEMPORARY, Saving, asked_place, find_destination
from .features import Features
from .styles import Style
from .systems import Crs
from .versions import POINT_LAYER

_SET_UP = "Set up Orecast"
SET_UP_CURE = f'run "{_SET_UP}" from the menu Plugins > Orecast (or qgis_process run orecast:setup)'


class _GettingStarted(Algorithm):
    def name(self) -> str:
        return type(self).__name__.lower()

    def group(self) -> str:
        return "Getting started"

    def groupId(self) -> str:
        return "gettingstarted"


class WalkerLake(_GettingStarted):
    """Load the 470 Walker Lake samples, with the variables V and U and the type T.

    For a first map, run this in an empty project, then open one of Orecast's tools and press Run.

    The samples lie on a local grid in metres, so the layer has no coordinate system. They are from Isaaks and
    Srivastava (1989), through the R package gstat (GPL 2 or later).
    """

    def displayName(self) -> str:
        return "Load the Walker Lake example"

    def initAlgorithm(self, configuration: Any = None) -> None:
        self.addParameter(QgsProcessingParameterFeatureSink("OUTPUT", "Walker Lake", POINT_LAYER, TEMPORARY))

    def perform(self, run: Run) -> dict[str, Any]:
        if not asked_place(run, "OUTPUT"):
            run.values = {"OUTPUT": TEMPORARY}
        destination, samples = find_destination(run, "OUTPUT"), datasets.walker_lake()
        assert destination is not None  # nosec: for the type checker
        # V comes first, as a dialog offers the first field.
        features = Features({name: samples[name] for name in ("V", "U", "T")}, samples.coords)
        record = {"version": __version__, "source": self.paragraphs()[-1]}
        # Any system on the Earth would be made up, and QGIS greets a local one with an error about transforms.
        with Saving(run, Crs(), record) as saving:
            saving.features(destination, "Walker Lake", Style("V", samples["V"]), features)
        return saving.outputs


class SetUp(_GettingStarted):
    """Download the Python packages that Orecast needs and this QGIS lacks.

    They go into a folder of Orecast's own, in your user data, and take up to a few hundred MB. QGIS's own packages
    are left as they are, and there is no need to restart. If nothing is missing, nothing is downloaded.
    """

    def displayName(self) -> str:
        return _SET_UP

    def initAlgorithm(self, configuration: Any = None) -> None:
        self.addOutput(QgsProcessingOutputString("OUTPUT", "Outcome"))

    def perform(self, run: Run) -> dict[str, Any]:
        outcome = hosts.set_up(run.feedback.pushConsoleInfo, run.feedback.isCanceled)
        run.feedback.pushInfo(outcome)
        return {"OUTPUT": outcome}
