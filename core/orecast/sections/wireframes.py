"""The report's sections on domains from wireframes."""

import numpy as np

from orecast.data.figures import Layer, Maps, Section, Table
from orecast.data.grid import KEPT_SHARE
from orecast.data.result import Result, targets_of

_MOST_DRAWN = 2
_TITLES = {
    "targets": "Blocks or points",
    "volume_as_whole_blocks": "Its blocks, if whole",
    "percent_in_blocks_of_others": "In blocks of others, %",
    "volume_taken_by_earlier_rules": "Taken by earlier rules",
}


def wireframe_sections(column: str, shares: dict[str, str], result: Result) -> list[Section]:
    """`shares` names the array of each domain's partial volumes."""
    samples, arrays, dims = result.samples, result.arrays, targets_of(result).dims
    places = samples.coords[samples.located, :dims]
    layer = Layer("Domains", column, arrays[column], "class", result.categories[column])
    text = "The first rule that a place meets gives its domain. Samples are flagged at their points."
    if shares:
        text += (
            " A block takes the kept domain that fills most of it, and is estimated as that domain. Its other parts "
            "count in their own domains' tonnes, but at the block's grade."
        )
        text += " In 2D, the volumes are areas." * (dims == 2)
    maps = Maps([layer], places, result.sample_arrays[column][samples.located])
    sections = [Section("Domains", text, [_table("Domains, by priority", result.tables["domains"]), maps])]
    if not shares:
        return sections
    drawn = list(shares.items())[:_MOST_DRAWN]
    layers = [Layer(f"Share of each block in {name}", "Share", arrays[array], "probability") for name, array in drawn]
    if len(shares) > 1 and (arrays[KEPT_SHARE] < 1).any():
        layers.append(Layer("Kept share of each block", "Share", arrays[KEPT_SHARE], "probability"))
    text = (
        "A solid's partial volumes add up to its own volume, unless it reaches beyond the blocks. Only the kept share "
        "of a block counts towards tonnes."
    )
    solids = [_table("Solids", result.tables["solids"])] * bool(len(result.tables["solids"]["solid"]))
    return [*sections, Section("Partial volumes", text, [*solids, Maps(layers, places)])]


def _table(title: str, columns: dict[str, np.ndarray]) -> Table:
    return Table(
        title, {_TITLES.get(name, name.replace("_", " ").capitalize()): each for name, each in columns.items()}
    )
