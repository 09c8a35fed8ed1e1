"""Parameters of the trend."""

from typing import Any

from orecast.framework.parameters import parameter

#: The degree of the polynomial for each choice of `local_trend`.
DEGREES = {"constant": 0, "linear": 1, "quadratic": 2}


def local_trend_parameter(**details: Any) -> Any:
    return parameter(
        "linear",
        label="Local trend",
        group="Model",
        choices=tuple(DEGREES),
        advanced=True,
        help="The form of the trend within one neighbourhood. Over the deposit it can take any smooth form.",
        **details,
    )


def trend_neighbours_parameter(**details: Any) -> Any:
    return parameter(
        64,
        label="Neighbours of the trend",
        group="Search",
        minimum=12,
        maximum=2**31 - 2,
        advanced=True,
        help="How many nearby averages of samples fix the trend at one place. More give a smoother trend; as many as "
        "there are samples give one polynomial for the whole deposit.",
        **details,
    )


def trend_search_parameter(**details: Any) -> Any:
    return parameter(
        "",
        label="Ellipsoid of the trend",
        group="Search",
        advanced=True,
        help="The scale and shape of the trend's neighbourhood, as in '200, 100, 10; 45, 0, 0'. Leave empty to take "
        "it from the error curves.",
        **details,
    )


def with_trend(transform: str) -> str:
    """What `Tool.model_subject` calls the transform when the model is that of a residual."""
    return f"{transform} with a trend"
