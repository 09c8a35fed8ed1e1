"""Plans and sections of the layers, with the samples near each."""

import math
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from orecast.data.figures import Layer, Maps
from orecast.data.grid import Grid, Targets
from orecast.report import _captions as captions
from orecast.report._blocks import LayerMaps, MapSet, Panel
from orecast.report._canvas import INK, framed_axes, picture, say
from orecast.report._colours import ClassColours, ColourScale, colour_bar, fit_scale
from orecast.report._slices import PLAN, Slice, choose_slices

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The most room that a map may take, in pixels.
_PLAN_ROOM = (440, 470)
_WIDE_ROOM = (950, 380)
_SECTION_HEIGHT = 200
_ROW_WIDTH = 866
_SMALLEST_SIDE = 110


@dataclass(frozen=True)
class _View:
    """A slice on the page: the coordinates at its picture's corners, its size in pixels, and its upward stretch."""

    cut: Slice
    low: np.ndarray
    high: np.ndarray
    pixels: np.ndarray
    stretch: float


def draw_maps(maps: Maps, targets: Targets, drawing: Callable[[], AbstractContextManager]) -> MapSet:
    """Draw the plan and sections of each layer. Each picture is made inside the context `drawing()`."""
    cuts = choose_slices(targets, np.asarray(maps.sample_coords, dtype=np.float64))
    if not cuts:
        return MapSet([], ["No target has coordinates, so there is nothing to map."])
    views = _views(cuts)
    sliced = [[np.asarray(layer.values[cut.targets], np.float64) for cut in cuts] for layer in maps.layers]
    if isinstance(targets, Grid) and targets.mask is not None:
        kept = [targets.mask[cut.targets] for cut in cuts]
        sliced = [[np.where(*pair, np.nan) for pair in zip(kept, values, strict=True)] for values in sliced]
    scales = _scales(maps, sliced)
    sampled = "grade" if "grade" in scales else "class"
    layers = []
    for layer, values in zip(maps.layers, sliced, strict=True):
        scale, panels = scales.get(layer.scale) or ClassColours(layer.names), []
        for view, on_slice in zip(views, values, strict=True):
            with drawing():
                axes = _axes(view)
                _draw_targets(axes, view, targets, on_slice, scale)
                _draw_samples(axes, view, maps, scale if layer.scale == sampled else None)
                _draw_traces(axes, view.cut, cuts[1:])
                panels.append(_panel(axes, view, layer))
        if isinstance(scale, ClassColours):
            layers.append(LayerMaps(layer.title, panels, None, scale.legend))
        else:
            with drawing():
                layers.append(LayerMaps(layer.title, panels, colour_bar(scale, layer.label)))
    return MapSet(
        layers, captions.remarks(cuts, maps.sample_values is not None), views[0].pixels[0] > 1.1 * _PLAN_ROOM[0]
    )


def _scales(maps: Maps, sliced: Sequence[Sequence[np.ndarray]]) -> dict[str, ColourScale]:
    groups: dict[str, list[np.ndarray]] = {}
    for layer, values in zip(maps.layers, sliced, strict=True):
        groups.setdefault(layer.scale, []).append(np.concatenate([each.ravel() for each in values]))
    if "grade" in groups and maps.sample_values is not None:
        groups["grade"].append(np.asarray(maps.sample_values))
    return {kind: fit_scale(kind, group) for kind, group in groups.items() if kind != "class"}


def _round_down(ratio: float) -> float:
    decade = 10.0 ** math.floor(math.log10(ratio))
    return decade * max(step for step in (1, 1.5, 2, 3, 4, 5, 8) if step == 1 or step * decade <= ratio)


def _views(cuts: Sequence[Slice]) -> list[_View]:
    """The size of each picture. Only a very narrow plan is stretched; sections share one scale and exaggeration."""
    plan, *sections = cuts
    width, height = np.ptp(plan.project(plan.corners), axis=0)
    stretch = 1.0
    if max(width / height, height / width) > 60:
        stretch = _round_down(width / height / 10) if width > height else 1 / _round_down(height / width / 10)
    room = _WIDE_ROOM if not sections and width > 2 * height else _PLAN_ROOM
    views = [_view(plan, min(room[0] / width, room[1] / height / stretch), stretch)]
    if sections:
        width, height = max(cut.size[0] for cut in sections), sections[0].size[1]
        zoom = min((_ROW_WIDTH - views[0].pixels[0]) / width, _SECTION_HEIGHT / height)
        stretch = _round_down(max(_SECTION_HEIGHT / (height * zoom), 1))
        views += [_view(cut, zoom, stretch) for cut in sections]
    return views


def _view(cut: Slice, zoom: float, stretch: float) -> _View:
    """`zoom` is in pixels per unit of length across the picture."""
    corners = cut.project(cut.corners)
    zooms = np.array([zoom, zoom * stretch])
    pixels = np.maximum(np.ptp(corners, axis=0) * zooms + 8, _SMALLEST_SIDE)
    middle, half = corners.mean(axis=0), pixels / zooms / 2
    return _View(cut, middle - half, middle + half, pixels, stretch)


def _axes(view: _View) -> "Axes":
    x, y = zip(view.low, view.high, strict=True)
    return framed_axes(x, y, *view.pixels, turned=view.cut.normal == PLAN)


def _marker_area(view: _View, count: int, share: float, largest: float) -> float:
    """The area of a marker in square points, such that `count` of them cover about this share of the map."""
    return float(np.clip(share * view.pixels.prod() * 0.75**2 / max(count, 1), 3, largest))


def _draw_targets(
    axes: "Axes", view: _View, targets: Targets, values: np.ndarray, scale: ColourScale | ClassColours
) -> None:
    from matplotlib.transforms import Affine2D

    cut, known = view.cut, ~np.isnan(values)
    if cut.normal == PLAN and cut.frame.azimuth % 90:
        axes.fill(*cut.corners[[0, 1, 3, 2], :2].T, fill=False, edgecolor="#b8c1cb", linewidth=0.5)
    if not known.any():
        say(axes, "No values here")
    elif isinstance(targets, Grid):
        start, right, top, _ = cut.project(cut.corners)
        onto_slice = Affine2D.from_values(*(right - start), *(top - start), *start)
        axes.imshow(
            np.round(255 * scale.colours(values)).astype(np.uint8),
            origin="lower",
            extent=(0, 1, 0, 1),
            aspect="auto",
            interpolation="nearest",
            transform=onto_slice + axes.transData,
        )
    else:
        x, y = cut.project(targets.coords[cut.targets[known]]).T
        axes.scatter(x, y, _marker_area(view, len(x), 0.7, 42), scale.colours(values[known]), marker="s", linewidths=0)


def _draw_samples(axes: "Axes", view: _View, maps: Maps, scale: ColourScale | ClassColours | None) -> None:
    """Draw the samples in the colours of `scale`, or as plain dots if the map shows another quantity."""
    rows = view.cut.samples
    if not len(rows):
        return
    x, y = view.cut.project(np.asarray(maps.sample_coords)[rows]).T
    area = _marker_area(view, len(rows), 0.06, 14)
    if scale is None or maps.sample_values is None:
        area, colours = area / 3, np.ones((1, 4))
    else:
        colours = scale.colours(np.asarray(maps.sample_values)[rows])
    # All the rims go under all the faces, or a hole's close samples would merge into a black line.
    axes.scatter(x, y, area, "none", edgecolors="black", linewidths=0.3 + area / 30, zorder=3)
    axes.scatter(x, y, area, colours, linewidths=0, zorder=3)


def _draw_traces(axes: "Axes", cut: Slice, sections: Sequence[Slice]) -> None:
    """The line of each section on the plan, and its letters on both."""
    tag = {"boxstyle": "round,pad=0.25", "facecolor": "white", "edgecolor": INK, "linewidth": 0.4}
    for section in sections:
        if cut.normal == PLAN:
            ends = section.corners[:2, :2]
            axes.plot(*ends.T, color="white", linewidth=1.1, alpha=0.7, zorder=2)
            axes.plot(*ends.T, color=INK, linewidth=0.6, dashes=(7, 4), zorder=2)
        elif section is cut:
            ends = cut.project(cut.corners[2:])
        else:
            continue
        for (x, y), letter in zip(ends, captions.ENDS[section.normal], strict=True):
            axes.text(x, y, letter, ha="center", va="center", color=INK, fontsize=7, weight="bold", bbox=tag, zorder=4)


def _panel(axes: "Axes", view: _View, layer: Layer) -> Panel:
    title = captions.title(view.cut, view.stretch)
    alt = f"{layer.title}. {title}, coloured by {layer.label}"
    return Panel(title, *captions.axis_labels(view.cut), picture(axes), alt)
