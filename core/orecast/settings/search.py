"""Parameters of the neighbour search."""

from collections.abc import Sequence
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


@dataclass(frozen=True, kw_only=True)
class PassSettings:
    """The passes of an estimate, what each must find, and how far high grades reach."""

    search_passes: Sequence[float] = parameter(
        (),
        label="Search passes",
        group="Search",
        minimum=0.01,
        maximum=20,
        help="The size of each pass, such as 0.5 1 2, as a multiple of the search radius or ellipsoid, or without one, "
        "of the model's ranges averaged by sill. A target takes the first pass that finds enough samples and holes.",
    )
    min_samples: Sequence[float] = parameter(
        (),
        label="Fewest samples",
        group="Search",
        minimum=1,
        maximum=2000,
        advanced=True,
        help="That a pass must find: one number for all passes, or one for each. Leave empty for 1.",
    )
    min_holes: Sequence[float] = parameter(
        (),
        label="Fewest holes",
        group="Search",
        minimum=1,
        maximum=2000,
        advanced=True,
        help="That a pass must find among its neighbours: one number for all passes, or one for each. Leave empty "
        "for 1.",
    )
    high_grade: Sequence[float] = parameter(
        (),
        label="High grade",
        group="Search",
        minimum=-1e30,
        maximum=1e30,
        advanced=True,
        help="Beyond the high-grade radius, a sample above this grade counts as this grade. One for each variable.",
    )
    high_grade_radius: float | None = parameter(
        None,
        label="High-grade radius",
        group="Search",
        unit="length",
        minimum=1e-9,
        maximum=1e15,
        advanced=True,
        help="How far a high grade counts in full, along the major axis of the search; the other axes follow its "
        "shape.",
    )
