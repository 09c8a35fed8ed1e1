"""The charts, maps and tables that the page's template lays out."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

from orecast.report._canvas import Picture


@dataclass(frozen=True)
class LegendItem:
    """One item of a legend. `style` is that of a series."""

    label: str
    style: str
    colour: str


@dataclass(frozen=True)
class ColourBar:
    label: str
    picture: Picture
    alt: str


@dataclass(frozen=True)
class Panel:
    """A picture with its title, axis labels and legend."""

    title: str
    x_label: str
    y_label: str
    picture: Picture
    alt: str
    legend: Sequence[LegendItem] = ()
    colour_bar: ColourBar | None = None
    #: Text on the picture, with its percentages from the left and from the top.
    labels: Sequence[tuple[float, float, str]] = ()
    #: The same for the names of rows, which end at their places.
    row_names: Sequence[tuple[float, float, str]] = ()


@dataclass(frozen=True)
class ChartRow:
    kind: ClassVar[str] = "charts"
    panels: Sequence[Panel]
    columns: int


@dataclass(frozen=True)
class LayerMaps:
    """One layer's plan, followed by any sections. Classes have a legend instead of a colour bar."""

    title: str
    panels: Sequence[Panel]
    colour_bar: ColourBar | None
    legend: Sequence[LegendItem] = ()


@dataclass(frozen=True)
class MapSet:
    """Maps of several layers on the same slices, with remarks. A `wide` plan needs a whole row."""

    kind: ClassVar[str] = "maps"
    layers: Sequence[LayerMaps]
    remarks: Sequence[str]
    wide: bool = False


@dataclass(frozen=True)
class TextTable:
    kind: ClassVar[str] = "table"
    title: str
    heads: Sequence[str]
    numeric: Sequence[bool]
    rows: Sequence[Sequence[str]]
    remark: str = ""
    #: For a matrix, the opacity of each cell's shading.
    shades: Sequence[Sequence[float]] = ()
    #: The numbers of the rows that are totals, from 0.
    totals: Sequence[int] = ()
