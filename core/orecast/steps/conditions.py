"""The share of targets that meet several cut-offs at once."""

from dataclasses import replace

import numpy as np

from orecast.compute.job import Job
from orecast.data.result import Result
from orecast.validation.blocks import CHUNK_VALUES
from orecast.validation.conditions import parse_conditions

MEETS = "meets_conditions"


def add_conditions(result: Result, text: str, job: Job) -> None:
    """Add each target's probability of meeting them all, and a table of the share of targets over the realizations."""
    realizations = result.realizations
    conditions = parse_conditions(text, realizations)
    labels = [*map(str, conditions), *["all at once"] * (len(conditions) > 1)]
    shares = np.empty((0, 1))
    if conditions:
        count, targets = realizations[conditions[0].variable].shape
        probability = result.arrays[MEETS] = np.empty(targets, np.float32)

        def work(start: int, stop: int) -> np.ndarray:
            values = [realizations[each.variable][:, start:stop] for each in conditions]
            met = [each.met(chunk) for each, chunk in zip(conditions, values, strict=True)]
            met += [np.logical_and.reduce(met), np.isfinite(values[0])]
            probability[start:stop] = np.where(met[-1].all(axis=0), met[-2].mean(axis=0), np.nan)
            return np.count_nonzero(met, axis=2)

        counts = sum(job.quiet().chunks(work, targets, CHUNK_VALUES // count), np.zeros((len(conditions) + 2, count)))
        shares = counts[: len(labels)] / np.maximum(counts[-1], 1)
    levels = {f"share_p{level}": np.array([np.percentile(row, level) for row in shares]) for level in (10, 50, 90)}
    result.tables["conditions"] = {"condition": np.array(labels, object), "share_mean": shares.mean(axis=1), **levels}


def example_conditions(result: Result, samples: dict[str, np.ndarray]) -> tuple[Result, str]:
    """A copy of `result` with the conditions that these variables are above their medians, and their text."""
    text = ", ".join(f"{name} > {np.median(values):.3g}" for name, values in samples.items())
    example = replace(result, arrays=dict(result.arrays), tables={})
    add_conditions(example, text, Job())
    return example, text
