"""Print the tables on turning bands as Markdown: all, or those named among speed and variograms.

Needs the `benchmark` extra, and a machine with nothing else to do.
"""

import sys
import time
from dataclasses import replace
from functools import partial
from unittest import mock

import numpy as np
import workloads
from measure import in_turn, row, table
from workloads import orecast, peer

from orecast import Samples
from orecast.variogram.model import Model

REALIZATIONS = 10
bands = partial(orecast, engine="turning-bands")
DIRECTIONS = [(1, 0, 0), (0, 1, 0), (0, 0, 1), (1, 1, 0), (1, -1, 0), (1, 0, 1), (0, 1, 1), (1, 1, 1)]


def peer_bands(work):
    """The peer's turning bands, with the model, search and targets that its SGS is given."""
    import boitata

    with mock.patch.object(
        boitata, "SGS", lambda model, search: boitata.TurningBands(model, bands=1000, search=search)
    ):
        return peer(work, REALIZATIONS)


def agreement(ours, theirs):
    """Two sets of realizations of one distribution differ between them as much as within."""
    assert ours.shape == theirs.shape and np.isfinite(ours).all() and np.isfinite(theirs).all()
    between = np.mean((ours - theirs) ** 2) / 2
    within = [each.var(axis=0, ddof=1).mean() for each in (ours, theirs)]
    assert np.allclose(within, between, rtol=0.1)
    return f"variances {within[0]:.2f} and {within[1]:.2f} within, {between:.2f} between"


def speed():
    table("Workload", "Task", "Orecast, s", "boitata, s", "Times as fast", "Check")
    for name, work in (("3D", workloads.drilled()), ("3D, scattered targets", workloads.scattered())):
        (ours,), (drawn,) = in_turn(partial(bands, work, REALIZATIONS))
        # The peer takes so long that one run will do.
        start = time.perf_counter()
        output = peer_bands(work)
        theirs = time.perf_counter() - start
        task = f"Turning bands, {REALIZATIONS} realizations"
        row(name, task, f"{ours:.2f}", f"{theirs:.2f}", f"{theirs / ours:.1f}", agreement(drawn, output))


def errors(work, realizations):
    """The realizations' variogram minus the model's, by direction and for lags of 1 to 20 blocks."""
    fields, model = np.ascontiguousarray(realizations).reshape(-1, *work.targets.shape[::-1]).T, Model.parse(work.model)

    def error(steps):
        head, tail = (tuple(slice(max(at, 0), min(at, 0) or None) for at in each) for each in (steps, -steps))
        return np.mean((fields[head] - fields[tail]) ** 2) / 2 - model.gamma(steps * work.targets.cell)

    return np.array([[error(count * np.array(direction)) for count in range(1, 21)] for direction in DIRECTIONS])


def variograms():
    table("Samples", "Engine", "Error at 40 m in x", "Largest error")
    work, plain = workloads.drilled(), {"transform": "none", "mean": 0}
    free = replace(work, samples=Samples([[-1e5, 0, 0], [-2e5, 0, 1]], {"v": [-1, 1]}))
    truth = bands(replace(free, targets=work.samples), 1, seed=99, **plain)[0]
    drawn = replace(work, samples=Samples(work.samples.coords, {"v": truth}))
    for name, case in (("None in range", free), ("Drawn from the model", drawn), ("White noise, as timed", work)):
        for engine, run in (("Turning bands", bands), ("Sequential", orecast)):
            found = errors(case, run(case, REALIZATIONS, **plain))
            row(name, engine, f"{found[0, 3]:+.3f}", f"{np.abs(found).max():.3f}")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (speed, variograms)}
    # Compile before the clock starts.
    bands(workloads.flat(), 1)
    for name in sys.argv[1:] or parts:
        parts[name]()
