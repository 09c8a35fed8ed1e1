"""The plugin, and the Processing provider that it adds."""

from qgis.core import QgsApplication, QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from orecast import __version__, tools

from .algorithm import ICON
from .destinations import RASTER_SUFFIXES, VECTOR_SUFFIXES
from .getting_started import SetUp, WalkerLake
from .tool_algorithm import ToolAlgorithm


class Provider(QgsProcessingProvider):
    def id(self) -> str:
        return "orecast"

    def name(self) -> str:
        return "Orecast"

    def versionInfo(self) -> str:
        return __version__

    def icon(self) -> QIcon:
        return QIcon(ICON)

    def svgIconPath(self) -> str:
        return ICON

    def supportedOutputRasterLayerExtensions(self) -> list[str]:
        return list(RASTER_SUFFIXES)

    def supportedOutputVectorLayerExtensions(self) -> list[str]:
        return list(VECTOR_SUFFIXES)

    def supportedOutputTableExtensions(self) -> list[str]:
        return list(VECTOR_SUFFIXES)

    def loadAlgorithms(self) -> None:
        for algorithm in (WalkerLake(), SetUp(), *map(ToolAlgorithm, tools.all_tools())):
            self.addAlgorithm(algorithm)


class Plugin:
    def __init__(self) -> None:
        self._provider: Provider | None = None

    def initProcessing(self) -> None:
        if self._provider is None:
            self._provider = Provider()
            QgsApplication.processingRegistry().addProvider(self._provider)

    def initGui(self) -> None:
        self.initProcessing()

    def unload(self) -> None:
        if self._provider is not None:
            QgsApplication.processingRegistry().removeProvider(self._provider)
            self._provider = None
