"""Simulating at samples that are left out, from the rest. Import this where it is used."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from orecast.compute.job import Job
from orecast.compute.memory import require_memory
from orecast.data.categories import read_categories
from orecast.data.missing import numbers
from orecast.data.result import Result
from orecast.data.samples import Samples
from orecast.errors import InputError, counted
from orecast.framework.tool import Tool
from orecast.simulation.noise import stream
from orecast.spatial.assays import collect_assays
from orecast.tools._simulation import SimulationTool
from orecast.tools._variable import Sampled
from orecast.validation.conditions import parse_conditions
from orecast.validation.folds import Folds
from orecast.validation.joint_scores import Estimate, joint_scores, share_scores


@dataclass(frozen=True)
class Trial:
    """All the samples, which of them are flagged as soft, the assays of the rest, and a second input's soft data."""

    samples: Samples
    flagged: np.ndarray
    sampled: Sampled
    soft: Samples | None

    @classmethod
    def of(cls, method: Any, samples: Samples, soft: Samples | None, job: Job) -> "Trial":
        flag = getattr(method, "soft_flag", "")
        if soft is not None and not method.takes_soft:
            job.note(f"The soft data are unused: {type(method).__name__} takes none.")
        flagged = np.nan_to_num(numbers(samples[flag], flag)) != 0 if flag else np.zeros(len(samples), bool)
        if flag and flagged.all():
            raise InputError(
                "The soft_flag marks every row as soft, so none can be left out; make it 0 in the hard rows."
            )
        hard = samples._rows(~flagged) if flag else samples
        if isinstance(method, SimulationTool):
            sampled = Sampled(hard, collect_assays(hard, method.variable, method.missing, job), (method.variable,))
        else:
            sampled = method._sampled(Result(method, hard), job)
        # The runs would repeat its reader's notes.
        soft = Samples(soft.coords, soft.arrays, soft.holes) if soft is not None and method.takes_soft else None
        return cls(samples, flagged, sampled, soft)

    def alike(self, method: Any) -> Any:
        """The method for the runs, which must not judge a part of the rows by other rules than the whole."""
        if self.sampled.closure:
            method = replace(method, total=self.sampled.closure.total)
        # The runs get only valid hard rows, but soft rows keep their codes for missing values.
        return method if self.soft is not None or self.flagged.any() else replace(method, missing="none")

    def run(self, method: Tool, rows: np.ndarray | slice, targets: Samples, job: Job) -> Result:
        """From these of the hard rows, and all the soft data."""
        samples = self.samples._rows(np.r_[np.flatnonzero(~self.flagged)[rows], np.flatnonzero(self.flagged)])
        return method.run(
            samples, targets, soft=self.soft, progress=lambda fraction, _: job.advance(fraction), cancel=job.cancel
        )

    def simulate(
        self, method: Any, plan: Folds, job: Job, known_domains: bool = False, models: dict[int, str] | None = None
    ) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        """Realizations by samples by variables, and the method's own arrays, from the run that left each sample out.

        `models` keeps each run's model, so that another method on the same scores need not fit it again.
        """
        models = {} if models is None else models
        assays, names = self.sampled.assays, self.sampled.names
        size = f"{counted(len(assays), 'sample')} by {counted(method.realizations, 'realization')}"
        require_memory(28.0 * len(assays) * len(names) * method.realizations, size, "use fewer realizations")
        drawn = np.full((method.realizations, len(assays), len(names)), np.nan, np.float32)
        domains = self._domains(method.domain, job) if known_domains else None
        arrays: dict[str, np.ndarray] = {}
        notes: list[str] = []
        for run in range(plan.count):
            rows, tested = plan.kept_rows(run), plan.runs == run
            stage = job.stage(run / plan.count, (run + 1) / plan.count, f"{job.label} {run + 1:,} of {plan.count:,}")
            if domains is not None:
                tested &= np.isin(domains, list(set(domains[assays.rows[rows]]) - {""}))
            if not tested.any():
                continue
            # Targets carry nothing but their places: a rock type on them would be taken as known.
            targets = Samples(assays.world[tested], None if domains is None else {method.domain: domains[tested]})
            try:
                # With one seed for all runs, every single sample would get the same draws.
                own = replace(method, seed=stream(method.seed, run), model=models.get(run, method.model))
                made = self.run(own, rows, targets, stage)
            except InputError as error:
                raise InputError(
                    f"Without the samples of run {run + 1:,}, {str(error)[0].lower()}{str(error)[1:]}"
                ) from None
            models.setdefault(run, made.model)
            for place, name in enumerate(names):
                drawn[:, tested, place] = made.realizations[name]
            for name, values in made.arrays.items():
                if name not in made.categories:  # each run numbers its rock types anew
                    arrays.setdefault(name, np.full(len(assays), np.nan))[tested] = values
            # The user chose no targets, so advice on them would mislead.
            notes += [note for note in made.notes if "target" not in note.lower()]
        _pass_on(notes, plan.count, job)
        return drawn, arrays

    def _domains(self, column: str, job: Job) -> np.ndarray:
        """The name of each sample's domain; empty if it has none."""
        types, rows = read_categories(self.sampled.samples[column], column, "auto", job), self.sampled.assays.rows
        names = np.full(len(self.sampled.assays), "", object)
        for code in sorted(types.names, reverse=True):  # twins take the lowest, as in a run
            names[rows[(types.codes == code) & (rows >= 0)]] = types.names[code]
        return names

    def jointly(
        self, drawn: np.ndarray, tested: np.ndarray, plan: Folds, conditions: str, job: Job
    ) -> tuple[dict[str, Estimate], np.ndarray]:
        """The joint measures at the `tested` samples, which `drawn` holds, and the energy score of each."""
        sampled, groups = self.sampled, plan.groups[tested]
        # A filler that is held at next to nothing is no part.
        truth, parts = sampled.in_own_units()[tested], slice(sampled.assays.values.shape[1])
        found, scores = joint_scores(drawn[..., parts], truth[:, parts], groups, bool(sampled.closure), job)
        if wanted := parse_conditions(conditions, sampled.names):
            found |= share_scores(drawn, truth, groups, sampled.names, wanted)
        job.choices["Joint scores"] = "of the centred log-ratios" if sampled.closure else "of standardised values"
        return found, scores


def scored_samples(filled: np.ndarray, plan: Folds, job: Job, in_domains: bool) -> np.ndarray:
    """`filled`, with a note on the samples that were left out but got no value."""
    if np.count_nonzero(filled) < 2:
        raise InputError("The search reaches fewer than two of the samples left out; widen its radius.")
    if missed := np.count_nonzero(~filled & (plan.runs >= 0)):
        other = "no other sample of their domain" if in_domains else "no other sample"
        job.note(f"Not scored, as the search reaches {other} from there: {counted(missed, 'sample')}.")
    return filled


def _pass_on(notes: list[str], runs: int, job: Job) -> None:
    """One note of each kind that the runs made, unless the whole data set has it already."""

    def kind(note: str) -> str:
        return re.sub(r"[^a-z]|s\b", "", note.partition(":")[0] if "Fitted" in note or "Calibrated" in note else note)

    counts, known = Counter(map(kind, notes)), set(map(kind, job.notes))
    for note in notes:
        if kind(note) not in known:
            known.add(kind(note))
            job.note(f"In {min(counts[kind(note)], runs):,} of {runs:,} runs, as in the first of them: {note}")
