"""The composites' grades, and the account of where the assays' metal went."""

import numpy as np

from orecast.compute.job import Job
from orecast.data.missing import MUCH_LOST
from orecast.drillholes.composites import CompositeWeights, Spans
from orecast.drillholes.desurvey import TICKS
from orecast.drillholes.grades import LengthWeightedGrades
from orecast.errors import counted


def composited(
    values: np.ndarray,
    cap: float,
    weights: CompositeWeights,
    spans: Spans,
    judged: np.ndarray,
    least_share: float | None,
    unknown: np.ndarray | None = None,
) -> tuple[np.ndarray, np.ndarray, LengthWeightedGrades]:
    """The composites' grades, the length behind each, and the assays that went in.

    A grade needs the `least_share` of the `judged` length to be assayed. With None, unassayed lengths count as zero,
    except in the intervals that are `unknown`.
    """
    metal, assayed, lengths = weights.totals(np.minimum(values, cap))
    if least_share is None:
        blank = 0.0 if unknown is None else weights.totals(np.where(unknown, 0.0, values))[1] - assayed
        assayed = (spans.ticks / TICKS - blank).round(6)
    enough = (assayed > 0) & (least_share is None or assayed >= least_share * judged / TICKS - 1e-3)
    grades = np.divide(metal, assayed, out=np.full(len(metal), np.nan), where=enough)
    return grades, np.where(enough, assayed, 0.0).round(6), LengthWeightedGrades.of(values, lengths)


def metal_table(
    compared: dict[str, tuple[LengthWeightedGrades, LengthWeightedGrades]],
    caps: dict[str, float],
    drilled: float,
    unassayed: str,
    job: Job,
) -> dict[str, np.ndarray]:
    """The table of where each variable's metal went."""
    heads = (
        "variable", "assays", "assayed_length", "assay_mean", "assay_cv", "cap", "assays_capped",
        "metal_capped_percent", "metal_left_out_percent", "composites", "composite_mean", "composite_cv",
    )  # fmt: skip
    rows = []
    for name, (raw, made) in compared.items():
        cap, scale = caps.get(name, np.inf), 100 / (raw.metal or np.nan)
        count, removed = np.count_nonzero(raw.values > cap), raw.above(cap)
        lost = round(scale * (raw.metal - removed - made.metal), 6) + 0.0
        rows.append((
            name, len(raw.values), raw.lengths.sum(), raw.mean, raw.variation, caps.get(name, np.nan), count,
            scale * removed, lost, len(made.values), made.mean, made.variation,
        ))  # fmt: skip
        if name in caps:
            job.note(
                f"The cap of {cap:g} on {name} lowers {counted(count, 'assay')} "
                f"and removes {scale * removed:.3g}% of the metal.",
                "capped",
                name,
            )
        if unassayed != "blank" and (blank := made.lengths.sum() - raw.lengths.sum()) > 1e-3:
            job.note(f"An unassayed length of {blank:,.1f} counts as zero {name}, as asked.", "unassayed-as-zero", name)
    if unassayed == "blank":
        note_partly_assayed({row[0]: row[2] for row in rows}, drilled, job)
    cause = "Composites that are too short or too little assayed leave out"
    for name, lost in ((row[0], row[8]) for row in rows if row[8] > 100 * MUCH_LOST):
        job.warn(f"{cause} {lost:.2g}% of {name}; lower the length or minimum_share.", "metal-left-out", name)
    if losses := [f"{row[8]:.2g}% of {row[0]}" for row in rows if abs(row[8]) >= 0.001 and row[8] <= 100 * MUCH_LOST]:
        job.caution(f"{cause} metal: {', '.join(losses)}.", "metal-left-out")
    return {head: np.array([row[place] for row in rows], None if place else object) for place, head in enumerate(heads)}


def note_partly_assayed(assayed: dict[str, float], drilled: float, job: Job) -> None:
    """`assayed` has the length that was assayed for each variable."""
    if shares := [f"{100 * each / drilled:.2g}% for {name}" for name, each in assayed.items() if each < 0.9 * drilled]:
        job.caution(
            f"Only part of the drilled length is assayed ({', '.join(shares)}). If the rest was passed over as barren, "
            "a model of the composites spreads their grades into it; to prevent that, set unassayed to "
            "zero-if-unsampled.",
            "partly-assayed",
        )
