"""A small simulation that gives a note of every level, for testing how the interfaces show them and pass them on."""

import hashlib
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from orecast.framework.inputs import Input
from orecast.framework.parameters import parameter
from orecast.framework.tool import REGISTRY, Tool


@dataclass(frozen=True, kw_only=True)
class Doubtful(Tool, listed=False):
    """Random grades."""

    label = "Doubtful"
    takes_targets = True
    gives = ("arrays", "realizations")
    inputs = (Input("check_assays", "samples", "Check assays", "Assays from a second laboratory."),)
    variable: str = parameter(label="Variable", help="A column.", group="Data", kind="column")
    warn: bool = parameter(True, label="Warn", help="Whether to.", group="Data")

    def compute(self, result, job):
        job.note("Plain.", "plain")
        job.note("It will do.", "verdict")
        job.caution("Assumed.", "assumed")
        if self.warn:
            job.warn("Wrong <b>.", "wrong")
        draws = np.random.default_rng(1).uniform(1, 2, (20, len(result.targets))).astype("f4")
        result.realizations[self.variable], result.arrays[f"{self.variable}_mean"] = draws, draws.mean(axis=0)
        if checks := result.inputs.get("check_assays"):
            result.arrays["check"] = np.full(len(result.targets), checks.coords[0, 0] + checks[self.variable][0])


@contextmanager
def registered():
    REGISTRY["Doubtful"] = Doubtful
    try:
        yield
    finally:
        del REGISTRY["Doubtful"]


def sha256(path):
    return hashlib.sha256(Path(path).read_bytes()).hexdigest()
