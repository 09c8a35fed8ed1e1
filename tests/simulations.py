"""A small run of every kind of simulation. As a script, it breaks each of them off on its way to a store."""

import errno
import os
import re
import signal
import sys
from pathlib import Path

import numpy as np

from orecast import Grid, InputError, Samples, tools
from orecast.runs.budget import MemoryBudget

_CU, _ROCK, _UNCERTAIN = {"variable": "Cu"}, {"domain": "rock"}, {"uncertainty": "all"}
_PARTS = {"variables": ("Cu", "Zn"), "total": 100, "conditions": "Cu > 1, Zn < 2"}
_DIRECT = {**_CU, "model": "0.5 nugget + 3 spherical(30, 20, 5)"}
CASES = {
    "trend": (tools.SGSSimulate, {**_CU, "trend": True, "model": "0.1 nugget + 0.4 spherical(15)"}),
    "bands": (tools.SGSSimulate, {**_CU, "engine": "turning-bands"}),
    "direct": (tools.DSSLocalPDF, {**_DIRECT, "histogram_correction": True}),
    "rocks": (tools.PGSDomains, {"variable": "rock"}),
    "parts": (tools.CompositionSimulate, {**_PARTS, "passes": 1}),
    "domains": (tools.SGSSimulate, {**_CU, **_ROCK, "paths": 2}),
    "bands in domains": (tools.SGSSimulate, {**_CU, **_ROCK, "engine": "turning-bands", "domain_use": "weighted"}),
    "direct in domains": (tools.DSSLocalPDF, {**_DIRECT, **_ROCK, "domain_use": "most-probable"}),
    "uncertain trend": (tools.SGSSimulate, {**_CU, "trend": True, "model": "", "block_grades": True}),
    "uncertain bands": (tools.SGSSimulate, {**_CU, **_ROCK, **_UNCERTAIN, "engine": "turning-bands"}),
    "uncertain direct": (tools.DSSLocalPDF, {**_DIRECT, **_UNCERTAIN}),
    "uncertain rocks": (tools.PGSDomains, {"variable": "rock", **_UNCERTAIN}),
    "uncertain parts": (tools.CompositionSimulate, {**_PARTS, **_UNCERTAIN, "passes": 1}),
    "parts in domains": (tools.CompositionSimulate, {**_PARTS, **_ROCK, "anamorphosis": "gaussian"}),
}
#: Files and folders that a run puts in place, in order: its record, a chunk of a later batch, and the finished arrays.
MOMENTS = (r"run\.json$", r"/3(\.\d+)+$", r"\.zarr/realization$")


def run_case(name, progress=None, **options):
    random, (tool, own) = np.random.RandomState(0), CASES[name]
    coords, grades = random.uniform(0, (60, 50, 7), (80, 3)), random.lognormal(size=(2, 80))
    columns = {"Cu": grades[0], "Zn": grades[1], "rock": np.where(coords[:, 0] < 30, "oxide", "fresh")}
    usual = {"model": "0.1 nugget + 0.9 spherical(30, 20, 5)", "threads": 1, "realizations": 7}
    if "domain" in own:
        usual["domain_model"] = "1 spherical(40)"
    soft = Samples(coords + 0.1, columns) if tool.takes_soft else None
    given = Samples(coords, columns), Grid((0, 0, 0), (5, 5, 1), (12, 10, 7))
    return tool(**usual | own | options).run(*given, soft=soft, progress=progress)


def break_at(moment, how):
    """From now on, this process is killed, gets Ctrl-C or finds the disk full as it puts such a file in place."""

    def hook(event, given):
        if event == "os.rename" and re.search(moment, str(given[1])):
            if how == "full":
                raise OSError(errno.ENOSPC, "No space left on device")
            signal.raise_signal(getattr(signal, how))

    sys.addaudithook(hook)


def _broken(name, store, moment, how):
    """How a run ends that is broken off in a process of its own."""
    if child := os.fork():
        return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    break_at(moment, how)
    try:
        run_case(name, store=store)
    except KeyboardInterrupt:
        os._exit(130)
    except InputError as error:
        os._exit(2 if "free some disk space" in str(error) else 1)
    os._exit(0)


if __name__ == "__main__":
    import zarr  # noqa: F401 (once for all the children)

    signal.signal(signal.SIGINT, signal.default_int_handler)
    MemoryBudget.batch_stored = lambda *_: 2
    ends = [("SIGKILL", -9), ("SIGINT", 130), ("full", 2)]
    for case, name in enumerate(CASES):
        run_case(name, realizations=1)
        for step, moment in enumerate(MOMENTS):
            how, status = ends[(case + step) % len(ends)]
            assert _broken(name, Path(sys.argv[1], f"{name}.zarr"), moment, how) == status, (name, moment, how)
