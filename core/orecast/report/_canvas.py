"""Pictures for the page. They hold numbers only: the page sets the words, in any script and never as markup."""

import base64
import io
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from orecast.report._numbers import figures

if TYPE_CHECKING:
    from matplotlib.axes import Axes

INK = "#1f2933"
Limits = tuple[float, float]

_PIXELS_PER_INCH = 96
_SHARPNESS = 2
_DIGIT_WIDTH = 6.6
_STYLE: dict[Any, Any] = {
    "font.size": 8,
    "axes.edgecolor": "#7b8794",
    "axes.linewidth": 0.75,
    "axes.axisbelow": True,
    "grid.color": "#e9edf1",
    "xtick.color": "#52606d",
    "ytick.color": "#52606d",
    "xtick.major.size": 2.5,
    "ytick.major.size": 2.5,
}
_DRAWING = threading.Lock()


@dataclass(frozen=True)
class Picture:
    """A PNG as a data address, with its size on the page in pixels."""

    source: str
    width: int
    height: int


@contextmanager
def house_style() -> Iterator[None]:
    """Draw in our style, whatever the host's. Matplotlib's settings are global, so one thread draws at a time."""
    from matplotlib import style

    with _DRAWING, style.context(["default", _STYLE]):
        yield


def new_axes(width: float, height: float, margins: Sequence[float]) -> "Axes":
    """Axes of this size in pixels, inside left, bottom, right and top margins."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    left, bottom, right, top = margins
    wide, high = round(left + width + right), round(bottom + height + top)
    figure = Figure((wide / _PIXELS_PER_INCH, high / _PIXELS_PER_INCH), _PIXELS_PER_INCH * _SHARPNESS)
    FigureCanvasAgg(figure)
    return figure.add_axes((left / wide, bottom / high, width / wide, height / high))


def framed_axes(x: Limits, y: Limits, width: float, height: float, *, turned: bool = False) -> "Axes":
    """Axes of this size in pixels, with these limits and their ticks. `turned` writes y's labels along it."""
    y_ticks = ticks(y, height, upright=not turned)
    margin = 22 if turned else max(label_width(y_ticks) + 12, 26)
    x_ticks = ticks(x, width)
    overhang = label_width(x_ticks) / 2
    # A label that would be cut by the picture's edge reads as another number.
    x_ticks = _clear_of_ends(x_ticks, x, width, overhang - margin, overhang - 14)
    if turned:
        overhang = label_width(y_ticks) / 2
        y_ticks = _clear_of_ends(y_ticks, y, height, overhang - 20, overhang - 8)
    axes = new_axes(width, height, (margin, 20, 14, 8))
    axes.set_xticks(x_ticks, labels(x_ticks))
    axes.set_yticks(y_ticks, labels(y_ticks), rotation=90 if turned else 0, va="center")
    axes.set(xlim=x, ylim=y, autoscale_on=False)
    return axes


def _clear_of_ends(values: np.ndarray, limits: Limits, length: float, first: float, last: float) -> np.ndarray:
    at = (values - limits[0]) / (limits[1] - limits[0])
    return values[(at * length >= first - 1e-6) & ((1 - at) * length >= last - 1e-6)]


def ticks(limits: Limits, length: float, upright: bool = False) -> np.ndarray:
    """Round values within the limits, as many as have room for their labels on `length` pixels."""
    from matplotlib.ticker import MaxNLocator

    low, high = limits
    slack = 1e-9 * (high - low)
    for count in range(8, 0, -1):
        values = np.asarray(MaxNLocator(count, steps=[1, 2, 5, 10], min_n_ticks=1).tick_values(low, high))
        spacing = (values[1] - values[0]) / (high - low) * length
        values = np.where(np.abs(values) < slack, 0.0, values)[(values >= low - slack) & (values <= high + slack)]
        if spacing >= (26 if upright else label_width(values) + 14):
            break
    return values


def labels(values: np.ndarray) -> list[str]:
    tiny = any(0 < abs(value) < 1.0001e-5 for value in values)  # then all have exponents, not just the smallest
    return [f"{value:.12g}" if tiny else figures(value, 12) for value in values]


def label_width(values: np.ndarray) -> float:
    return _DIGIT_WIDTH * max(map(len, labels(values)), default=0)


def opened(low: float, high: float) -> Limits:
    """The limits, moved apart if they are one value to within rounding."""
    if high - low > 1e-9 * max(abs(low), abs(high), 1e-200):
        return low, high
    return (low - abs(low) / 10, high + abs(high) / 10) if abs(low) > 1e-200 else (0.0, 1.0)


def say(axes: "Axes", text: str) -> None:
    """Write in an empty picture why it is empty."""
    axes.text(0.5, 0.5, text, transform=axes.transAxes, ha="center", va="center", color="#7b8794", fontsize=9)


def picture(axes: "Axes") -> Picture:
    canvas: Any = axes.figure.canvas
    png = io.BytesIO()
    canvas.print_png(png, metadata={"Software": None})
    width, height = (round(size / _SHARPNESS) for size in canvas.get_width_height())
    return Picture("data:image/png;base64," + base64.b64encode(png.getvalue()).decode(), width, height)
