"""The tables of a simulation of rock types, and the notes on what they show."""

import numpy as np

from orecast.compute.job import Job
from orecast.data.result import Result
from orecast.errors import counted, quoted
from orecast.steps.findings import Columns
from orecast.steps.rock_fields import RockModel


def rock_tables(rocks: RockModel, result: Result, steps: int, job: Job) -> dict[str, Columns]:
    plan = rocks.plan
    fields: Columns = {
        "field": np.arange(1, len(plan.texts) + 1),
        "model": np.array(plan.texts, object),
        "sweeps": np.array(plan.sweeps, np.int64),
        "rule": np.array([rocks.rule] * len(plan.texts), object),
    }
    proportions = _proportions(rocks, result)
    _note_misses(proportions, steps, job)
    return {"proportions": proportions, "contacts": _contacts(rocks, job), "fields": fields}


def _proportions(rocks: RockModel, result: Result) -> Columns:
    plan, logs = rocks.plan, rocks.plan.logs

    def mean(suffix: str, code: int | None = None) -> float:
        values = result.arrays[f"{logs.assays.name}_{suffix}"][plan.filled]
        return float(np.mean(values if code is None else values == code, dtype=np.float64)) if len(values) else np.nan

    return {
        "type": np.array(logs.names, object),
        "code": logs.codes,
        "samples": np.bincount(logs.types),
        "sampled": logs.shares(logs.assays.lengths),
        "declustered": logs.shares(rocks.weights),
        "target": plan.target(
            np.array([result.arrays[f"{logs.assays.name}_probability_{name}"] for name in logs.names])
        ),
        "realized": np.array([mean(f"probability_{name}") for name in logs.names]),
        **{
            suffix: np.array([mean(suffix, code) for code in logs.codes])
            for suffix in ("most_probable", "most_probable_corrected")
        },
    }


def _note_misses(table: Columns, steps: int, job: Job) -> None:
    def worst(column: str, limit: float) -> str:
        misses = np.nan_to_num(np.abs(table[column] - table["target"]))
        row = int(np.argmax(misses))
        text = (
            f"{table[column][row]:.1%} of {quoted(table['type'][row])} against a target of {table['target'][row]:.1%}"
        )
        return text if misses[row] > limit else ""

    if miss := worst("realized", 0.02):
        job.caution(
            f"The realizations hold {miss}. The samples pull them away from the target where the targets are few, or "
            "cover other ground than the declustered samples stand for; the corrected map still aims at the target.",
            "proportions-missed",
        )
    if miss := worst("most_probable_corrected", 0.01):
        cure = (
            "set correction_steps to 0" if steps else "it can only give a target a type that some realization has there"
        )
        job.caution(f"The corrected map holds {miss}; {cure}.", "corrected-map-missed")


def _contacts(rocks: RockModel, job: Job) -> Columns:
    logs = rocks.plan.logs
    first, second = np.triu_indices(len(logs.names), 1)
    names, counts = np.array(logs.names, object), rocks.contacts[first, second]
    allowed = rocks.plan.touching()[first, second]
    if counts[~allowed].sum() > 0.1 * counts.sum():
        row = int(np.argmax(counts * ~allowed))
        job.caution(
            f"{counts[~allowed].sum() / counts.sum():.0%} of the {counted(counts.sum(), 'contact')} are between types "
            f"that the rule keeps apart, most often {quoted(names[first[row]])} and {quoted(names[second[row]])}; the "
            "samples are honoured, but another rule or more fields may suit them better.",
            "contacts-against-rule",
        )
    return {"type": names[first], "other": names[second], "contacts": counts, "touch_in_rule": allowed.astype(np.int64)}
