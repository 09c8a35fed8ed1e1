"""Where a model's samples lay, as its record holds it, so that a saved model can be classed by its hole spacing.

Only places and hole numbers are kept: no grade and no name.
"""

import base64
import math
import zlib
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from orecast.compute.job import Job
from orecast.data.categories import distinct_cells
from orecast.data.missing import usable_values
from orecast.data.samples import Samples
from orecast.errors import InputError

#: The key in a record.
SAMPLE_PLACES = "sample_places"
# More would make every output's record too long.
_MOST_SAMPLES = 100_000


def record_places(samples: Samples, variables: Iterable[str], missing: str) -> list[dict[str, Any]]:
    """An entry for each set of variables that have values in the same rows."""
    entries: dict[bytes, dict[str, Any]] = {}
    for variable in variables:
        # The run itself says what is wrong with a column.
        with suppress(InputError):
            rows = np.isfinite(usable_values(samples, variable, missing, Job()))
            if np.count_nonzero(rows) <= _MOST_SAMPLES:
                if rows.tobytes() not in entries:
                    entries[rows.tobytes()] = {"variables": [], **_packed(samples, rows)}
                entries[rows.tobytes()]["variables"].append(variable)
    return list(entries.values())


def _packed(samples: Samples, rows: np.ndarray) -> dict[str, Any]:
    """Whole steps from one sample to the next along each hole. They repeat, so they compress well."""
    coords = samples.coords[rows]
    origin = coords.min(axis=0)
    step = 10.0 ** (math.floor(math.log10((coords - origin).max() or 1)) - 5)
    places = np.round((coords - origin) / step).astype(np.int64)
    order, holes = np.lexsort(places.T), np.zeros(len(places), np.int64)
    if samples.holes is not None:
        names, codes = distinct_cells(samples.holes[rows][order])
        named = np.array([name not in ("", math.inf) for name in names])[codes]
        # Numbered by their first samples, so that neither names nor the order of the rows matter.
        holes = np.where(named, np.unique(codes, return_index=True)[1][codes] + 1, 0)
    table = np.column_stack([holes, places[order]])[np.argsort(holes, kind="stable")]
    steps = np.diff(table, axis=0, prepend=0).astype("<i4")
    text = base64.b64encode(zlib.compress(steps.T.tobytes())).decode()
    return {"origin": origin.tolist(), "step": step, "steps": text}


def recorded_places(entry: Mapping[str, Any]) -> Samples:
    """The samples of an entry, to within a hundred-thousandth of their extent."""
    try:
        origin = np.array(entry["origin"], np.float64)
        data = zlib.decompressobj().decompress(base64.b64decode(entry["steps"]), 16 * _MOST_SAMPLES)
        holes, *axes = np.frombuffer(data, "<i4").reshape(len(origin) + 1, -1).cumsum(axis=1)
        coords = origin + np.column_stack(axes) * float(entry["step"])
    except (KeyError, TypeError, ValueError, zlib.error):
        raise InputError("The model's record of its samples is damaged; give the samples as the input holes.") from None
    return Samples(coords, holes=np.where(holes > 0, holes, np.nan) if holes.any() else None)
