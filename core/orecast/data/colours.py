"""The colours of rock types and classes, which are the same in the report and in every host."""

import colorsys
from collections.abc import Mapping

# Far apart in hue and lightness, and none is near white, which means no value.
_PALETTE = (
    "#3b6fb6", "#e08a1e", "#2f9e6e", "#c8433b", "#8a62b5", "#8c5a3c",
    "#e07ab8", "#6f7782", "#b5b82e", "#35b5c9", "#1f3a68", "#f0c95a",
    "#9fd39a", "#5c1a4f", "#f4b6a6", "#0b5345", "#a9cdf2", "#d4148c",
    "#4d4a12", "#58e01f", "#22252a", "#c9b8e8", "#bfa27a", "#2a1fe0",
)  # fmt: skip


def category_colours(names: Mapping[int, str]) -> dict[int, str]:
    """A colour as #rrggbb for each code, by its place among the codes."""
    return {code: _colour(place) for place, code in enumerate(sorted(names))}


def _colour(place: int) -> str:
    if place < len(_PALETTE):
        return _PALETTE[place]
    shares = colorsys.hls_to_rgb(place * 0.618034 % 1, (0.3, 0.68, 0.48)[place % 3], 0.55)
    return "#" + "".join(f"{round(255 * share):02x}" for share in shares)
