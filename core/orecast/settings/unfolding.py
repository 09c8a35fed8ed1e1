"""The parameter of every tool that unfolds."""

from typing import Any

from orecast.framework.parameters import parameter


def outside_parameter() -> Any:
    return parameter(
        "auto",
        label="Outside the walls",
        group="Unfolding",
        choices=("auto", "keep", "leave-out", "mirror"),
        advanced=True,
        help="For samples and targets outside the footwall and the hanging wall, or beyond their edge. Auto keeps "
        "them, but leaves such blocks blank if the samples lie between the walls and the blocks reach well beyond. "
        "Mirror gives them the grades of the sheet, for blocks that count only by their share of it.",
    )
