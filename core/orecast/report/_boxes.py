"""Box plots, with a row for each box."""

import numpy as np

from orecast.data.figures import BoxPlot
from orecast.report._blocks import LegendItem, Panel
from orecast.report._canvas import INK, new_axes, picture
from orecast.report._charts import SIZES, span
from orecast.report._scales import mark_axis, placed

_ROW, _LETTER = 20, 7
_MEAN = "#c8433b"


def draw_boxes(plot: BoxPlot, columns: int) -> Panel:
    places = placed(np.array([[*box.levels, box.mean] for box in plot.boxes]), plot.scale)
    limits, rows = span([places], scale=plot.scale), len(plot.boxes)
    # A zero lies beyond the edge of a logarithmic axis.
    limits = (limits[0] - np.isnan(places).any(), limits[1])
    places = np.nan_to_num(places, nan=limits[0] - 1)
    margin = min(14 + _LETTER * max(len(box.name) for box in plot.boxes), 150)
    width, height = SIZES[columns][0] + 30 - margin, max(SIZES[columns][1], _ROW * rows)
    axes = new_axes(width, height, (margin, 20, 20, 8))
    mark_axis(axes.xaxis, plot.scale, limits, width)
    axes.set(xlim=limits, ylim=(rows - 0.5, -0.5), yticks=[], autoscale_on=False)
    axes.grid(True, axis="x")
    half = min(0.3, 16 * rows / height)
    for row, (box, (low, first, median, third, high, mean)) in enumerate(zip(plot.boxes, places, strict=True)):
        axes.plot([low, high], [row, row], color=INK, linewidth=0.7, marker="|", markersize=6, zorder=2)
        sides = row + half * np.array([-1, -1, 1, 1])
        axes.fill([first, third, third, first], sides, facecolor=box.colour, edgecolor=INK, linewidth=0.6, zorder=3)
        axes.plot([median, median], sides[1:3], color=INK, linewidth=1.6, solid_capstyle="butt", zorder=4)
        axes.scatter([mean], [row], 22, _MEAN, edgecolors="white", linewidths=0.8, zorder=5)
    on_picture = axes.transData + axes.figure.transFigure.inverted()
    ends = 100 * on_picture.transform([(limits[0], row) for row in range(rows)])
    names = [(round(x, 1), round(100 - y, 1), box.name) for (x, y), box in zip(ends, plot.boxes, strict=True)]
    legend = [
        LegendItem("Quartiles and median", "area", "#9aa5b1"),
        LegendItem("Lowest to highest", "line", INK),
        LegendItem("Mean", "points", _MEAN),
    ]
    alt = f"{plot.title}. Box plot of {plot.label}: {'; '.join(box.name for box in plot.boxes)}"
    return Panel(plot.title, plot.label, "", picture(axes), alt, legend, row_names=names)
