"""The simulated rock types that a grade simulation has kept, as the tools after it use them."""

from typing import TYPE_CHECKING

import numpy as np

from orecast.compute.job import Job
from orecast.compute.memory import require_memory
from orecast.data.result import Result
from orecast.errors import InputError, counted, quoted
from orecast.framework.parameters import PerTarget
from orecast.steps.adding_up import NO_ZONE
from orecast.steps.model_arrays import first_parameters, runs_behind

if TYPE_CHECKING:
    from scipy import sparse


def kept_types(source: Result) -> str:
    """The name of the realizations of rock types that the model's grades were simulated in, or "" if it has none."""
    made = first_parameters(source)
    name = made.get("domain", "")
    return name if made.get("keep_rock_types") and name in source.realizations and name in source.categories else ""


def coded_realizations(source: Result, given: PerTarget) -> str:
    """The realizations that a parameter names, or if it is empty the rock types that were kept; else ""."""
    if not given:
        return kept_types(source)
    # In ParaView, realizations are listed as the array of the time step.
    name = given.removesuffix("_realization") if isinstance(given, str) else ""
    return name if name in source.realizations else ""


def zones_by_realization(
    source: Result, name: str, count: int, used: np.ndarray, job: Job
) -> tuple[list[str], np.ndarray]:
    """The names of the types, and for each of `count` realizations, each target's place among them."""
    if name not in source.categories:
        raise InputError(f"{quoted(name)} is a grade, so it cannot divide the blocks; give an array of codes or names.")
    realizations, types = source.realizations[name], source.categories[name]
    if len(realizations) < count or count == 1 < len(realizations):
        raise InputError(
            f"The grades have {counted(count, 'realization')} and {quoted(name)} has {len(realizations):,}; simulate "
            f"the grades with keep_rock_types, or name one map, such as {name}_most_probable."
        )
    require_memory(4.0 * count * len(used), "The rock types of every realization", "use larger blocks")
    listed, codes = np.array(sorted(types)), np.zeros((count, len(used)), np.int16)
    for number in range(count):
        values = realizations[number : number + 1, :][0]
        codes[number] = used * np.where(np.isin(values, listed), np.searchsorted(listed, values), len(listed))
        job.advance((number + 1) / count)
    job.choices["Domains"] = f"{name}, simulated, realization by realization"
    made = first_parameters(source)
    if name == kept_types(source):
        if made.get("block_grades") or "Reblock" in (run.get("tool") for run in runs_behind(source)):
            job.choices["Domains"] += "; each block counts whole, in the type that fills most of it"
    elif name == made.get("domain"):
        job.warn(
            f"These realizations of {name} come from another run than the grades, so the domains' grades may be mixed "
            "up; simulate the grades with keep_rock_types.",
            "rock-types-unpaired",
        )
    return [types[code] for code in listed.tolist()] + [NO_ZONE] * int((codes == len(listed)).any()), codes


def reblock_types(result: Result, source: Result, volumes: "sparse.csr_matrix", filled: np.ndarray, job: Job) -> None:
    """Give each `filled` larger block the kept rock type that fills most of it, realization by realization."""
    from orecast.simulation.blocks import commonest, note_majority
    from orecast.steps.calculated_runs import summaries_of

    name = kept_types(source)
    rows, types = source.realizations[name], source.categories[name]
    codes, made = np.array(sorted(types), np.float32), np.empty((len(rows), len(filled)), np.float32)
    before, after = np.zeros((2, len(codes)))
    for number in range(len(rows)):
        shares = (volumes @ (codes == rows[number : number + 1, :].T).astype(np.float32)).T * filled
        made[number] = commonest(shares, codes, number)
        before += shares.sum(axis=1)
        after += (made[number] == codes[:, None]) @ shares.sum(axis=0)
        job.advance((number + 1) / len(rows))
    note_majority(name, [types[code] for code in sorted(types)], before, after, job)
    result.realizations[name] = made
    result.arrays |= summaries_of(name, made, types, job.quiet())[0]
    result.categories |= {name: types, f"{name}_most_probable": types}
