"""Checks the survey stations, and turns them into the paths of the holes."""

import numpy as np

from orecast.data.missing import CODES
from orecast.drillholes.desurvey import DEEPEST, HolePaths, depth_of, directions, hole_of, marks, turns
from orecast.drillholes.faults import Faults, HoleRows
from orecast.drillholes.tables import Collars, HoleTable
from orecast.errors import InputError, counted, quoted

# The share of holes that must dip one way for that way to be taken as down.
_CLEAR_MAJORITY = 0.9
# Holes flatter than this, in degrees, are drilled upwards as often as downwards.
_FLAT = 15.0
_SHARP_BEND = 20.0
_ROUNDING = 0.5


class DipsUnclear(InputError):
    """The tables do not show which sign of a dip is down."""


def hole_paths(collars: Collars, surveys: HoleTable | None, dips: str, faults: Faults) -> HolePaths:
    """The path of every hole. One with no survey follows the angles on its collar, or else goes straight down."""
    count, job = len(collars.names), faults.job
    parts, listed = [], np.zeros(count, bool)
    if surveys is not None:
        named = surveys.rows()
        hole = collars.join(named)
        listed[hole[hole >= 0]] = True
        lone = surveys.find("depth") is None and np.count_nonzero(listed) == np.count_nonzero(hole >= 0)
        depth = np.zeros(len(hole)) if lone else surveys.numbers("depth")
        parts.append(_stations(surveys, named, hole, depth, collars, dips, faults))
    if not listed.all() and collars.table.find("dip"):
        hole = np.full(len(collars.rows.names), -1)
        angled = ~listed & ~np.isnan(collars.table.numbers("dip")[collars.first])
        hole[collars.first[angled]] = np.flatnonzero(angled)
        if angled.any():
            job.note(
                f"The angles on the collars give the direction of {counted(angled.sum(), 'hole')}.",
                "angles-from-collars",
            )
            parts.append(_stations(collars.table, collars.rows, hole, np.zeros(len(hole)), collars, dips, faults))
            listed |= angled
    if parts:
        faults.add("no survey", collars.rows, collars.first[~listed & collars.usable])
    else:
        job.caution(
            "No surveys are given, so every hole is taken as vertical and downwards.", "holes-taken-as-vertical"
        )
    vertical = np.flatnonzero(~listed)
    parts.append((marks(vertical, np.zeros(len(vertical))), np.tile([0.0, 0.0, -1.0], (len(vertical), 1))))
    stations, direction = map(np.concatenate, zip(*parts, strict=True))
    order = np.argsort(stations)
    return HolePaths(collars.coords, stations[order], direction[order])


def _stations(
    table: HoleTable, named: HoleRows, hole: np.ndarray, depth: np.ndarray, collars: Collars, dips: str, faults: Faults
) -> tuple[np.ndarray, np.ndarray]:
    """The marks and directions of the sound stations."""
    dip = table.numbers("dip")
    if dips == "from-vertical":
        dip = dip - 90
    # Conversions and instruments leave a vertical hole a little past 90.
    dip = np.where(np.abs(dip) <= 90 + _ROUNDING, np.clip(dip, -90, 90), dip)
    plumb = np.abs(dip) == 90
    azimuth = table.numbers("azimuth") if table.find("azimuth") or not plumb[hole >= 0].all() else np.zeros(len(dip))
    azimuth = np.where(plumb, 0.0, azimuth)
    sound = (
        (np.abs(dip) <= 90)
        & (np.abs(azimuth) <= 360 + _ROUNDING)
        & ~np.isin(azimuth, CODES)
        & (depth >= 0)
        & (depth <= DEEPEST)
    )
    bad, rows = (hole >= 0) & ~sound, np.flatnonzero((hole >= 0) & sound)
    if not len(rows):
        raise InputError(
            f"No row of the {table.label.lower()} has a depth from 0 down, an azimuth and a dip within 90 degrees; "
            "correct them, or check which columns and which kind of dips are meant."
        )
    faults.add("bad survey", named, bad, depth[bad])
    lost = np.setdiff1d(hole[bad], hole[rows])
    faults.add("no usable survey", collars.rows, collars.first[lost])
    collars.usable[lost] = False

    stations, first = np.unique(marks(hole[rows], depth[rows]), return_index=True)
    repeated, rows = np.delete(rows, first), rows[first]
    faults.add("repeated survey", named, repeated, depth[repeated])
    starts = np.diff(hole[rows], prepend=-1) > 0
    if dips == "auto":
        dips = _convention(dip[rows[starts]], table, faults)
    faults.job.choices[f"Dips of the {table.label.lower()}"] = dips
    rise = -dip[rows] if dips == "positive-down" else dip[rows]
    if np.mean(rise[starts] > 0) <= 1 - _CLEAR_MAJORITY + 1e-9:
        faults.add("upward hole", named, rows[starts & (rise > 0)])
    elif (rise[starts] > 0).any():
        nearly_all = np.mean(rise[starts] > 0) >= _CLEAR_MAJORITY
        (faults.job.warn if nearly_all else faults.job.caution)(
            f"{np.count_nonzero(rise[starts] > 0):,} of {counted(starts.sum(), 'hole')} start upwards"
            + ("; unless they were drilled so, give the parameter dips the other sign." if nearly_all else "."),
            "holes-start-upwards",
            table.label,
        )

    direction = directions(azimuth[rows], rise)
    bend = np.where(starts, 0.0, np.degrees(turns(np.roll(direction, 1, axis=0), direction)))
    back = bend > 90 + 1e-6
    for fault, found in (("sharp bend", (bend > _SHARP_BEND + 1e-6) & ~back), ("doubling back", back)):
        faults.add(fault, named, rows[found], depth_of(np.roll(stations, 1)[found]), depth[rows[found]])
    collars.usable[hole_of(stations[back])] = False
    kept = collars.usable[hole_of(stations)]
    return stations[kept], direction[kept]


def _convention(dip: np.ndarray, table: HoleTable, faults: Faults) -> str:
    """Which sign is down, from the first dip of each hole."""
    name, up, down = table.roles["dip"], np.count_nonzero(dip > 0), np.count_nonzero(dip < 0)
    cure = "set the parameter dips to negative-down or positive-down"
    # Oil and water wells count an inclination from the vertical.
    if not down and np.median(dip) < (45 if name.casefold().startswith("inc") else _FLAT):
        raise DipsUnclear(
            f"The angles in {quoted(name)} are small, so they may be from the horizontal or from the vertical; "
            f"{cure}, or to from-vertical."
        )
    if max(up, down) < _CLEAR_MAJORITY * (up + down) or np.median(np.abs(dip)) < _FLAT:
        raise DipsUnclear(
            f"{quoted(name)} is negative in {counted(down, 'hole')} and positive in {up:,}, with a median size of "
            f"{np.median(np.abs(dip)):g} degrees, so it is unclear which way is down; {cure}."
        )
    sign, other = ("positive", "negative") if up > down else ("negative", "positive")
    faults.job.caution(
        f"{table.label}: a {sign} {name} is taken as downwards, as it is {sign} in {max(up, down):,} of "
        f"{counted(len(dip), 'hole')}; if they were drilled upwards, set the parameter dips to {other}-down.",
        "dip-sign-assumed",
        table.label,
    )
    return f"{sign}-down"
