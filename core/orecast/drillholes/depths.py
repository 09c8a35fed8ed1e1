"""The unit of the depths down the holes, beside that of the coordinates."""

from collections.abc import Sequence

import numpy as np

from orecast.compute.job import Job
from orecast.data.places import like_utm
from orecast.data.units import IN_WORDS, MAY_BE_FEET, METRES
from orecast.drillholes.composites import usual_length
from orecast.drillholes.tables import HoleTable


def settle_units(tables: Sequence[HoleTable], length: str, given: str, collars: np.ndarray, job: Job) -> str:
    """Tell each table the unit of its depths and the unit to give them in. That one is returned, if it is known.

    `length` is the unit of the coordinates, and `given` that of the depths whose names state none; or they are auto.
    """
    stated = next(filter(None, (table.stated_depth_unit() for table in tables)), "")
    depths = stated if given == "auto" else given
    if depths and not length:
        length, doubtful = depths if depths in METRES else "m", depths == "ft" and like_utm(collars)
        (job.warn if doubtful else job.note if depths == "m" else job.caution)(
            f"The depths are in {IN_WORDS[depths]}, and the collars state no unit, so they are taken to be in "
            f"{IN_WORDS[length]}{', though they look like UTM coordinates' * doubtful}; if they are not, set "
            "length_unit.",
            "length-unit-assumed",
        )
    for table in tables:
        table.depth_unit, table.length_unit = depths, length
        # The last table is that of the collars, whose depths only serve as a check.
        if given == "auto" and depths not in ("", length) and table is not tables[-1] and not table.stated_depth_unit():
            job.warn(
                f"The depths of the {table.label.lower()} state no unit, and are taken to be in {IN_WORDS[depths]} "
                "like those of another table; set depth_unit to say which they have.",
                "length-unit-assumed",
                table.label,
            )
    job.choices["Unit of length"] = IN_WORDS.get(length, "not stated")
    return length


def note_feet(lengths: np.ndarray, depths: np.ndarray, job: Job) -> None:
    """A caution if intervals with no stated unit have the usual lengths of feet. `depths` are those of the holes."""
    if (usual := usual_length(lengths)) in (5, 10) and np.median(depths) >= 200:
        job.caution(
            f"The intervals are mostly {usual:g} long, in holes some {np.median(depths):,.0f} deep, as is usual in "
            "feet; give length_unit for the coordinates, and depth_unit too if the depths have another unit.",
            MAY_BE_FEET,
        )
