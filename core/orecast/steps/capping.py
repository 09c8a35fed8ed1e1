"""The cap of each domain: suggested or given, and what it does."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from orecast.compute.job import Job
from orecast.compute.notes import Note
from orecast.drillholes.grades import listed, read_caps
from orecast.errors import InputError, counted, quoted
from orecast.steps.populations import ALL, Population
from orecast.steps.statistics import Columns, as_columns
from orecast.validation.top_cuts import Suggestion, effects, suggest_cap, trial_caps

# A cap that takes more of the metal than this, in percent, is worth a second look.
_MUCH_METAL = 10.0


@dataclass(frozen=True)
class Capping:
    """`cap` is the one applied, and is infinite for none."""

    population: Population
    suggested: Suggestion
    cap: float

    @property
    def values(self) -> np.ndarray:
        return np.minimum(self.population.values, self.cap)

    def curves(self) -> Columns:
        values, weights = self.population.values, self.population.weights
        caps = trial_caps(values, weights, self.cap, self.suggested.cap)
        return {"cap": caps, **effects(values, weights, caps)}


def choose_caps(text: str, found: Sequence[Population], job: Job) -> list[Capping]:
    """`text` has items such as LIM=2.5, and at most one without a name, for the other domains: a cap, auto or none."""
    items, names = listed(text), [each.domain for each in found]
    named, others = [item for item in items if "=" in item], [item for item in items if "=" not in item]
    if named and names == [ALL]:
        raise InputError(
            f"The cap {quoted(named[0])} is for a domain, but none is given; set domain, or give one number."
        )
    given = read_caps("".join(f"{item};" for item in named), names, "domain", "LIM=2, SAP=3.5")
    rest = _for_the_rest(text, others or ["none" if named else "auto"])
    cappings = []
    for each in found:
        suggested = suggest_cap(each.values, each.weights)
        cappings.append(Capping(each, suggested, given.get(each.domain, suggested.cap if rest is None else rest)))
    if left := [name for name in names if named and not others and name not in given]:
        job.note(f"Not capped, as caps does not name them: {', '.join(left)}.", "domains-not-capped")
    chosen = [each for each in cappings if rest is None and each.cap < math.inf and each.population.domain not in given]
    if chosen:
        text = f"Applied suggested caps ({caps_text(chosen)}); check them in the report, and give your own in caps."
        job.caution(text, "caps-suggested", found[0].variable)
    job.choices["Caps"] = caps_text(cappings)
    return cappings


def caps_text(cappings: Sequence[Capping]) -> str:
    """As the parameter caps takes them."""
    capped = ((each.population.domain, each.cap) for each in cappings if each.cap < math.inf)
    return "; ".join(f"{name}=" * (name != ALL) + f"{cap:.10g}" for name, cap in capped) or "none"


def _for_the_rest(text: str, items: list[str]) -> float | None:
    """None stands for the suggested caps."""
    words = {"auto": None, "none": math.inf}
    try:
        (item,) = items
        if item.casefold() in words:
            return words[item.casefold()]
        if math.isfinite(float(item)):
            return float(item)
    except ValueError:
        pass
    raise InputError(
        f"Cannot read caps={quoted(text)}; give auto, none, one number such as 2.5, or domains and numbers as in "
        "'LIM=2, SAP=3.5'."
    )


def caps_table(cappings: Sequence[Capping], whole: Population, capped: np.ndarray, job: Job) -> Columns:
    """A row for each domain, and with several a last one for the whole deposit. `capped` has a value per row."""
    rows = [_row(each.population, capped, each.cap, each.suggested) for each in cappings]
    for each, row in zip(cappings, rows, strict=True):
        if each.cap < math.inf:
            where, lost = "" if each.population is whole else f" in {row['domain']}", row["metal_lost_percent"]
            text = (
                f"The cap of {each.cap:g} on {whole.variable}{where} lowers {counted(row['samples_capped'], 'sample')}"
            )
            text += f" and removes {lost:.3g}% of the metal" * bool(lost >= 0)
            if lost > _MUCH_METAL:
                text += "; check the highest samples for errors, and whether they form a domain of their own."
                job.caution(text, "cap-removes-much", f"{whole.variable}{where}")
            else:
                job.note(f"{text}.", "capped", f"{whole.variable}{where}")
    if cappings[0].population is not whole:
        rows.append(_row(whole, capped, math.inf, Suggestion(math.inf, "")))
    return as_columns(rows)


def _row(population: Population, capped: np.ndarray, cap: float, suggested: Suggestion) -> dict:
    values, lowered, no_cap = population.values, capped[population.rows], np.array([np.inf])
    before, after = (effects(each, population.weights, no_cap) for each in (values, lowered))
    mean, mean_capped = before["mean"][0], after["mean"][0]
    return {
        "domain": population.domain,
        "samples": len(values),
        "maximum": values.max(),
        "cap": cap if cap < math.inf else np.nan,
        "samples_capped": np.count_nonzero(lowered < values),
        "mean": mean,
        "mean_capped": mean_capped,
        "cv": before["cv"][0],
        "cv_capped": after["cv"][0],
        "metal_lost_percent": 100 * (1 - mean_capped / mean) if mean > 0 else np.nan,
        "suggested_cap": suggested.cap if suggested.cap < math.inf else np.nan,
        "reason": suggested.reason,
    }


def curves_table(cappings: Sequence[Capping]) -> Columns:
    curves = [each.curves() for each in cappings]
    domains = np.array([each.population.domain for each in cappings], object)
    columns = {name: np.concatenate([each[name] for each in curves]) for name in curves[0]}
    return {"domain": domains.repeat([len(each["cap"]) for each in curves]), **columns}


def settle_extremes(whole: Population, capped: np.ndarray, job: Job) -> None:
    """A warning of extreme assays is only a caution once the highest is capped. Later tools check the column anew."""
    if np.nanmax(capped) < whole.values.max():
        for place, note in enumerate(job.notes):
            if note.kind == ("extreme-assays", whole.variable):
                text = f"{note} In {whole.variable}_capped, the highest is now {np.nanmax(capped):.4g}."
                job.notes[place] = Note(text, note.code, "caution", note.subject, note.step)
