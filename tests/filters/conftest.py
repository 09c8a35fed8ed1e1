from dataclasses import dataclass

import numpy as np
import pytest

from orecast import Samples
from orecast.framework.parameters import parameter
from orecast.framework.tool import REGISTRY, Tool


@pytest.fixture
def samples():
    """Twelve vertical holes at UTM coordinates."""
    random = np.random.default_rng(3)
    collars = random.uniform(0, 100, (12, 2)).repeat(6, axis=0)
    coords = np.column_stack([collars, np.tile(np.arange(6) * 4.0, 12)])
    grade = np.exp(np.sin(coords[:, 0] / 25) + coords[:, 2] / 30 + random.normal(0, 0.2, 72))
    holes = [f"H{row // 6}" for row in range(72)]
    return Samples(coords + np.array([512000, 7012000, 300]), {"Cu": grade, "Zn": 1 / grade, "BHID": holes}, holes)


@pytest.fixture
def probe():
    """A tool declared after everything was imported, which lists its runs."""

    @dataclass(frozen=True, kw_only=True)
    class Probe(Tool):
        """Realization k is k everywhere."""

        label = "Probe"
        takes_targets = True
        gives = ("arrays", "sample_arrays", "realizations", "tables")
        table_names = ("rows",)
        variable: str = parameter(label="Variable", help="A column.", group="Data", kind="column")
        realizations: int = parameter(3, label="Count", help="How many.", group="Simulation", minimum=1)
        long_name: tuple[float, ...] = parameter((), label="List", help="Numbers.", group="Other")

        def compute(self, result, job):
            Probe.runs.append(self)
            for step in range(10):
                job.advance(step / 10)
            count = len(result.targets)
            result.arrays[f"{self.variable}_row"] = np.arange(count, dtype=float)
            result.sample_arrays[f"{self.variable}_twice"] = 2 * result.samples[self.variable]
            result.realizations[self.variable] = np.tile(np.arange(1, self.realizations + 1, dtype="f4"), (count, 1)).T
            result.tables["rows"] = {"value": np.array(self.long_name)}

    Probe.runs = []
    yield Probe
    del REGISTRY["Probe"]
