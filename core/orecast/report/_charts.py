"""Charts and heat maps."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np

from orecast.data.figures import Chart, Heatmap, Scale, Series
from orecast.report._blocks import LegendItem, Panel
from orecast.report._canvas import INK, Limits, framed_axes, new_axes, opened, picture, say
from orecast.report._colours import colour_bar, fit_scale
from orecast.report._scales import mark_axis, placed

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's colours, which colour-blind readers can tell apart.
_PALETTE = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
_NEUTRAL = {"reference": INK, "ensemble": "#7b8794", "band": "#9cc7e0"}
_DEPTH = {
    "area": 1,
    "cloud": 2,
    "dots": 4,
    "band": 2,
    "bars": 1,
    "ensemble": 2,
    "reference": 3,
    "steps": 4,
    "line": 4,
    "points": 5,
}
_BINNED = ("bars", "steps")
# A chart's width and height in pixels, by the number of charts side by side.
SIZES: dict[int, tuple[float, float]] = {2: (440, 280), 3: (264, 220)}


def row_columns(count: int) -> int:
    """How many of `count` neighbouring charts stand side by side."""
    return 2 if count in (1, 2, 4) else 3


def draw_chart(chart: Chart, columns: int) -> Panel:
    every = (replace(each, x=placed(each.x, chart.x_scale), y=placed(each.y, chart.y_scale)) for each in chart.series)
    shown = [series for series in every if np.isfinite(series.y).any() and np.isfinite(series.x).any()]
    width, height = SIZES[columns]
    if chart.axes:
        width = height if chart.square else width
        limits = _limits(chart, shown)
        if chart.x_scale == chart.y_scale == "linear":
            axes = framed_axes(*limits, width, height)
        else:
            axes = new_axes(width, height, (46, 20, 20, 8))
            mark_axis(axes.xaxis, chart.x_scale, limits[0], width)
            mark_axis(axes.yaxis, chart.y_scale, limits[1], height, upright=True)
            axes.set(xlim=limits[0], ylim=limits[1], autoscale_on=False)
        axes.grid(True)
    else:
        axes = _bare_axes(chart, shown, width, height + 40)
    legend = []
    for series, colour in zip(shown, _colours(shown), strict=True):
        _draw_series(axes, series, colour)
        sized = " (sized by pairs)" if series.sizes is not None else ""
        if series.label:
            legend.append(LegendItem(series.label + sized, series.style, colour))
    if not shown:
        say(axes, "No data")
    content = "; ".join(key.label for key in legend) if shown else "no data"
    subject = f"Chart of {chart.y_label} against {chart.x_label}" if chart.axes else "Diagram"
    # The page sets these words too, over the picture.
    on_picture = axes.transData + axes.figure.transFigure.inverted()
    places = [100 * on_picture.transform((x, y)) for x, y, _ in chart.labels]
    labels = [(round(x, 1), round(100 - y, 1), each[2]) for (x, y), each in zip(places, chart.labels, strict=True)]
    alt = f"{chart.title}. {subject}: {content}"
    return Panel(chart.title, chart.x_label, chart.y_label, picture(axes), alt, legend, labels=labels)


def _bare_axes(chart: Chart, shown: Sequence[Series], width: float, height: float) -> "Axes":
    """The largest axes within this size that hold everything at one scale, with room for labels at the edges."""
    marks = np.reshape([each[:2] for each in chart.labels], (-1, 2))
    xs, ys = [marks[:, 0], *(series.x for series in shown)], [marks[:, 1], *(series.y for series in shown)]
    x, y = span(xs), span(ys)
    zoom = min(width / (x[1] - x[0]), height / (y[1] - y[0]))
    axes = new_axes(zoom * (x[1] - x[0]), zoom * (y[1] - y[0]), (14, 4, 14, 4))
    axes.set(xlim=x, ylim=y, autoscale_on=False)
    axes.set_axis_off()
    return axes


def _colours(shown: Sequence[Series]) -> list[str]:
    """A colour for each series. Points and bars get theirs first, so the data have one colour in every chart."""
    palette = cycle(_PALETTE)
    turns = sorted(enumerate(shown), key=lambda each: each[1].style not in ("points", "bars"))
    chosen = {place: series.colour or _NEUTRAL.get(series.style) or next(palette) for place, series in turns}
    return [chosen[place] for place in range(len(shown))]


def span(arrays: Sequence[np.ndarray], from_zero: bool = False, scale: Scale = "linear") -> Limits:
    values = np.concatenate([np.empty(0), *(np.ravel(array) for array in arrays)])
    values = values[np.isfinite(values)]
    if from_zero or not values.size:
        values = np.append(values, 0.0)
    low, high = opened(values.min(), values.max())
    room = 0.04 * (high - low)
    # An axis that starts close above zero looks as if it started at zero, so let it.
    return (0.0 if scale == "linear" and 0 <= low < 5 * room else low - room), high + room


def _limits(chart: Chart, shown: Sequence[Series]) -> tuple[Limits, Limits]:
    xs, ys = [series.x for series in shown], [series.y for series in shown]
    if chart.square:
        both = span(xs + ys, chart.from_zero, chart.x_scale)
        return both, both
    from_zero = chart.from_zero or any(series.style in _BINNED for series in shown)
    return span(xs, scale=chart.x_scale), span(ys, from_zero, chart.y_scale)


def _draw_series(axes: "Axes", series: Series, colour: str) -> None:
    x, y = (np.where(np.isfinite(values), values, np.nan) for values in (series.x, series.y))
    look: dict[str, Any] = {"color": colour, "zorder": _DEPTH[series.style]}
    if series.style == "points":
        axes.scatter(x, y, _areas(series), edgecolors="white", linewidths=0.4, clip_on=False, **look)
    elif series.style == "dots":
        axes.scatter(x, y, 5, linewidths=0, **look)
    elif series.style == "cloud":
        axes.scatter(x, y, 3, alpha=np.clip(16 / len(x) ** 0.5, 0.15, 0.8), linewidths=0, **look)
    elif series.style == "area":
        axes.fill(x, y, facecolor=colour, edgecolor="white", linewidth=0.3, zorder=_DEPTH["area"])
    elif series.style == "bars":
        axes.stairs(np.nan_to_num(y), x, fill=True, alpha=0.4, linewidth=0, **look)
        axes.vlines(x[1:-1], 0, np.fmin(y[1:], y[:-1]), "white", linewidth=0.5, zorder=_DEPTH["bars"])
    elif series.style == "steps":
        axes.stairs(np.nan_to_num(y), x, linewidth=1.3, **look)
    elif series.style == "ensemble":
        rows = np.atleast_2d(y)
        axes.plot(np.atleast_2d(x).T, rows.T, linewidth=0.7, alpha=np.clip(2 / len(rows) ** 0.5, 0.2, 0.9), **look)
    elif series.style == "band":
        # The outline keeps a band visible where it is thin, or has only one x.
        axes.fill_between(x, *y, linewidth=1.0 if len(x) > 1 else 8.0, **look)
    elif series.style == "reference":
        axes.plot(x, y, linewidth=0.8, dashes=(5, 3), **look)
    else:
        axes.plot(x, y, linewidth=1.5, **look)


def _areas(series: Series) -> np.ndarray | float:
    if series.sizes is None:
        return float(np.clip(400 / len(series.x), 8, 40))
    pairs = np.nan_to_num(np.asarray(series.sizes, dtype=np.float64))
    return 8 + 36 * np.sqrt(pairs / max(pairs.max(), 1))


def draw_heatmap(heatmap: Heatmap, columns: int) -> Panel:
    """Draw a heat map. Both axes are lags, so they share one scale unless one is much shorter."""
    values = np.asarray(heatmap.values, dtype=np.float64)
    x, y = (
        opened(np.min(edges), np.max(edges)) if values.size else (0.0, 1.0)
        for edges in (heatmap.x_edges, heatmap.y_edges)
    )
    width, height = SIZES[columns]
    shape = (y[1] - y[0]) / (x[1] - x[0])
    if 1 / 3 < shape < 3:
        width, height = min(width, height / shape), min(height, width * shape)
    axes = framed_axes(x, y, width, height)
    scale = fit_scale("grade", [values])
    if np.isfinite(values).any():
        # The few lowest values are no outliers: they show the shape of the anisotropy.
        scale = replace(scale, low=min(scale.low, values[np.isfinite(values)].min()), root=1, below=False)
        positions = np.ma.masked_invalid(scale.position(values))
        axes.pcolormesh(heatmap.x_edges, heatmap.y_edges, positions, cmap=scale.colour_map, vmin=0, vmax=1)
        if heatmap.dots is not None:
            axes.scatter(heatmap.dots[:, 0], heatmap.dots[:, 1], 5, "white", edgecolors="black", linewidths=0.4)
    else:
        say(axes, "No data")
    alt = f"{heatmap.title}. Heat map of {heatmap.label} by {heatmap.x_label} and {heatmap.y_label}"
    bar = colour_bar(scale, heatmap.label)
    return Panel(heatmap.title, heatmap.x_label, heatmap.y_label, picture(axes), alt, colour_bar=bar)
