"""The report's section on local anisotropy."""

from collections.abc import Mapping

import numpy as np

from orecast.data.figures import Chart, Layer, Maps, Section, Series, Table
from orecast.data.grid import Targets
from orecast.steps.angles import places_of
from orecast.steps.anisotropy import GLOBAL, LOCAL
from orecast.steps.domains import DomainFindings
from orecast.steps.findings import Findings

_READING = (
    "The model and the search are turned at each target. The angles should follow the layers that you know, and change "
    "smoothly. Errors are root mean squares at holes that were left out, in normal scores if the model is of those; "
    "inferred angles are found again without those holes, and are used only if they do clearly better."
)
_STROKES = 24


def anisotropy_sections(
    found: Findings | DomainFindings, arrays: Mapping[str, np.ndarray], targets: Targets
) -> list[Section]:
    """`arrays` are by what follows the variable's name."""
    parts = (
        {"All": found} if isinstance(found, Findings) else {each.domain.name: each.findings for each in found.domains}
    )
    variables = {name: each for name, own in parts.items() for each in own.variables}
    rows = []
    for name, each in variables.items():
        if local := each.local:
            errors = [
                local.skills[key].error if local.skills and local.skills[key].holes else np.nan
                for key in (LOCAL, GLOBAL)
            ]
            rows.append((name, local.source or "none", *errors, "Local" if local.orientation else "Global"))
    if not rows:
        return []
    heads = ("", "Angles from", "Error, local", "Error, global", "Used")
    items: list[Chart | Maps | Table] = [Table("", dict(zip(heads, zip(*rows, strict=True), strict=True)))]
    if any(each.orientation for each in variables.values()) and np.isfinite(arrays["azimuth"]).any():
        items.append(_strokes(arrays, targets))
        if "pole_z" in arrays:
            dips = np.degrees(np.arccos(arrays["pole_z"].clip(0, 1)))
            world = (next(iter(variables.values())) if isinstance(found, Findings) else found.samples).assays.world
            items.append(Maps([Layer("Dip of the layers", "Degrees", dips, "spread")], world))
    return [Section("Local anisotropy", _READING, items)]


def _strokes(arrays: Mapping[str, np.ndarray], targets: Targets) -> Chart:
    """The major axes in plan; or in 3D, the traces of the layers on the middle slice in which they turn most."""
    rows = np.flatnonzero(np.isfinite(arrays["azimuth"]))
    rows = rows[np.random.RandomState(0).randint(len(rows), size=40_000, dtype=np.int64)]
    places, shown, title = places_of(targets, rows), [0, 1], "Major axes in plan"
    along = np.column_stack([arrays[f"major_{part}"][rows] for part in "xy"])
    if "pole_z" in arrays:
        poles = np.column_stack([arrays[f"pole_{part}"][rows] for part in "xyz"])
        hidden = int(np.argmin(np.mean(poles**2, axis=0)))
        shown = [axis for axis in range(3) if axis != hidden]
        away = np.abs(places[:, hidden] - np.quantile(places[:, hidden], 0.5, method="lower"))
        near = away <= np.quantile(away, 0.04)
        places, along = places[near], poles[near][:, shown[::-1]] * (1, -1)
        title = f"The layers near {'xyz'[hidden]} = {np.median(places[:, hidden]):,.0f}"
    places = places[:, shown]
    step = float(np.ptp(places, axis=0).max()) / _STROKES or 1.0
    some = np.unique(np.floor(places / step), axis=0, return_index=True)[1]
    halves = 0.4 * step * along[some] / np.linalg.norm(along[some], axis=1, keepdims=True).clip(1e-9)
    x, y = np.stack([places[some] - halves, places[some] + halves, np.nan * halves], axis=1).reshape(-1, 2).T
    return Chart(title, "", "", [Series("Direction of continuity", "line", x, y)], axes=False)
