"""Where the frozen releases are, and a result in the form in which they keep it."""

import json
from pathlib import Path

import numpy as np

from orecast import Grid

HERE = Path(__file__).parent
#: A folder for each release, named by its number.
RELEASES = sorted(path.parent for path in HERE.glob("*/interface.json"))
SAMPLES = "synthetic_samples.csv"


def load(release, name):
    return json.loads((release / name).read_text(encoding="utf-8"))


def plain(result):
    """What a saved result must give back, as JSON's types."""
    targets = result.targets
    if isinstance(targets, Grid):
        place = {name: getattr(targets, name) for name in ("origin", "cell", "shape", "azimuth", "mask")}
    else:
        place = {"coords": targets.coords, "holes": targets.holes}
    parts = {
        "targets": place,
        "arrays": result.target_arrays | result.arrays,
        "realizations": {name: np.asarray(rows) for name, rows in result.realizations.items()},
        **{name: getattr(result, name) for name in ("model", "notes", "choices", "categories", "crs", "fitted")},
        **{name: result.provenance[name] for name in ("tool", "parameters")},
    }
    return json.loads(json.dumps(parts, default=lambda array: array.tolist()))
