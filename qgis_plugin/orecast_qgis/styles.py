"""Colouring a layer as QGIS loads it, on the scale that the report's maps use."""

from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any

import numpy as np
from qgis import core

from orecast.report._colours import ColourScale, fit_scale

from .legends import Legend, marker
from .records import LAYER_RECORD
from .systems import known

_STOPS, _CLASSES = 17, 5
# QGIS keeps only the C++ half of a post-processor alive.
_waiting: list["_Styler"] = []


@dataclass(frozen=True)
class Style:
    """Colour by the array `name`, which in a raster is shown by its band `band`. Without values: leave as it is."""

    name: str = ""
    values: np.ndarray = field(default_factory=lambda: np.empty(0))
    band: int = 1
    #: The names of its codes, if it has any.
    legend: Legend | None = None


def style_on_load(details: Any, style: Style, record: str) -> None:
    """Style a layer when it is loaded, from a sample of its values. A layer with no file also gets `record`."""
    finite = style.values[np.isfinite(style.values)]
    kept = np.sort(finite).astype(np.float64)[np.linspace(0, len(finite) - 1, min(len(finite), 2001)).astype(int)]
    _waiting.append(_Styler(replace(style, values=kept), record))
    details.setPostProcessor(_waiting[-1])


class _Styler(core.QgsProcessingLayerPostProcessorInterface):
    def __init__(self, style: Style, record: str) -> None:
        super().__init__()
        self._style, self._record = style, record

    def postProcessLayer(self, layer: core.QgsMapLayer, context: Any, feedback: Any) -> None:
        try:
            if self._record:
                layer.setCustomProperty(LAYER_RECORD, self._record)
            layer.setCrs(known(layer.crs()))
            style, raster = self._style, isinstance(layer, core.QgsRasterLayer)
            if style.legend and raster:
                layer.setRenderer(style.legend.for_raster(style.band, layer.dataProvider()))
            elif style.legend and layer.isSpatial():
                layer.setRenderer(style.legend.for_points(style.name))
            elif len(style.values) and layer.isSpatial():
                ramp = core.QgsStyle.defaultStyle().colorRamp("Viridis")
                if ramp is None:
                    raise LookupError("the style library has no colour ramp Viridis")
                if raster:
                    _colour_raster(layer, style.band, fit_scale("grade", [style.values]), ramp)
                else:
                    _colour_points(layer, style, ramp)
            # A new renderer can leave the legend folded in the panel, while its node still counts as unfolded.
            if style.legend and context.project() and (node := context.project().layerTreeRoot().findLayer(layer)):
                node.setExpanded(False)
                node.setExpanded(True)
            layer.triggerRepaint()
        except Exception as error:  # the result is worth more than its colours
            feedback.pushWarning(f"The layer {layer.name()} is saved and loaded, but could not be styled: {error}.")
        finally:
            _waiting[:] = [each for each in _waiting if each is not self]


def _colour_raster(layer: core.QgsRasterLayer, band: int, scale: ColourScale, ramp: core.QgsColorRamp) -> None:
    values = np.linspace(scale.low, scale.high, _STOPS)
    stops = zip(values.tolist(), scale.position(values).tolist(), strict=True)
    colours = core.QgsColorRampShader(scale.low, scale.high, ramp.clone())
    colours.setColorRampItemList(
        [core.QgsColorRampShader.ColorRampItem(value, ramp.color(place), f"{value:.6g}") for value, place in stops]
    )
    legend = core.QgsColorRampLegendNodeSettings()
    legend.setMinimumLabel(f"{scale.low:.6g}" + " or less" * bool(scale.below))
    legend.setMaximumLabel(f"{scale.high:.6g}" + " or more" * bool(scale.above))
    colours.setLegendSettings(legend)
    shader = core.QgsRasterShader(scale.low, scale.high)
    shader.setRasterShaderFunction(colours)
    renderer = core.QgsSingleBandPseudoColorRenderer(layer.dataProvider(), band, shader)
    renderer.setClassificationMin(scale.low)
    renderer.setClassificationMax(scale.high)
    layer.setRenderer(renderer)


def _colour_points(layer: core.QgsVectorLayer, style: Style, ramp: core.QgsColorRamp) -> None:
    """Classes that hold equal numbers of points."""
    bounds = np.unique(np.quantile(style.values, np.linspace(0, 1, _CLASSES + 1))).tolist()
    pairs = list(pairwise(bounds)) or [(bounds[0], bounds[0])]
    classes = []
    for place, (low, high) in enumerate(pairs):
        symbol = marker(ramp.color(place / max(len(pairs) - 1, 1)))
        classes.append(core.QgsRendererRange(low, high, symbol, f"{style.name}: {low:.4g} to {high:.4g}"))
    renderer = core.QgsGraduatedSymbolRenderer(style.name, classes)
    renderer.setSourceColorRamp(ramp.clone())
    layer.setRenderer(renderer)
