"""Parameters of the neighbour search."""

from dataclasses import dataclass

from orecast.framework.parameters import parameter


@dataclass(frozen=True, kw_only=True)
class SearchSettings:
    """Which samples each target is computed from."""

    neighbours: int = parameter(
        24,
        label="Neighbours",
        group="Search",
        minimum=1,
        maximum=2**31 - 1,
        help="The most points used for one target. More are slower, and follow the model more closely. With a "
        "fitted model, kriging and turning bands take 48 or 64 by default.",
    )
    radius: float | None = parameter(
        None,
        label="Search radius",
        group="Search",
        unit="length",
        minimum=1e-9,
        maximum=1e15,
        help="Along the model's major axis; the other axes follow its anisotropy. A target with no sample that near is "
        "left blank. Leave empty for no limit.",
    )
    search: str = parameter(
        "",
        label="Search ellipsoid",
        group="Search",
        advanced=True,
        help="Radii and angles, as in '200, 100, 10; 45, 0, 0', instead of a radius and the model's anisotropy.",
    )
    max_per_hole: int = parameter(
        0,
        label="Most per hole",
        group="Search",
        minimum=0,
        maximum=2**31 - 1,
        advanced=True,
        help="The most neighbours from one drill hole. 0 is no limit with a given model, and with a fitted one a "
        "third or a quarter of the neighbours.",
    )
    max_per_octant: int = parameter(
        0,
        label="Most per octant",
        group="Search",
        minimum=0,
        maximum=2**31 - 1,
        advanced=True,
        help="The most neighbours from one octant of the search ellipsoid (a quadrant in 2D); 0 is no limit.",
    )
