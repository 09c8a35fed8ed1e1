"""Parameters that turn blocks into tonnes."""

from typing import Any, Protocol

from orecast.framework.parameters import PerTarget, parameter


class TonnesSettings(Protocol):
    """A tool that has the three parameters below."""

    @property
    def density(self) -> PerTarget: ...
    @property
    def thickness(self) -> PerTarget: ...
    @property
    def volume(self) -> PerTarget: ...


def density_parameter() -> Any:
    return parameter(
        None,
        kind="amount",
        label="Density",
        group="Blocks",
        minimum=1e-9,
        help="In t/m³: a number, or an array of the input. Leave empty for 1. For coordinates in feet, state their "
        "unit when the samples are read, or else give tonnes per cubic foot.",
    )


def thickness_parameter() -> Any:
    return parameter(
        None,
        kind="amount",
        label="Thickness",
        group="Blocks",
        unit="length",
        minimum=1e-9,
        help="Of the blocks of a 2D model: a number, or an array of the input. Leave empty for figures per unit of it.",
    )


def volume_parameter() -> Any:
    return parameter(
        None,
        kind="amount",
        label="Volume",
        group="Blocks",
        minimum=1e-9,
        advanced=True,
        help="What each point stands for, if the realizations are at points: a number, or an array of the input. "
        "Leave empty for the volumes of a block model's rows.",
    )
