"""What the assays lose to rows that cannot be used, and what they gain in zeros where core was not assayed."""

from collections.abc import Mapping

import numpy as np

from orecast.compute.job import Job
from orecast.data.missing import MUCH_LOST
from orecast.drillholes.desurvey import DEEPEST, hole_of
from orecast.drillholes.tables import HoleTable, Intervals
from orecast.errors import counted, quoted

_CURE = "the table of faults lists those rows."


def note_rows_lost(table: HoleTable, used: Intervals, grades: Mapping[str, np.ndarray], job: Job) -> None:
    """Say what share of the assayed length and of the metal is in rows that are not `used`."""
    top, bottom = table.numbers("from"), table.numbers("to")
    lost = np.ones(len(top), bool)
    lost[used.rows] = False
    if not grades or not lost.any():
        return
    # Standards and blanks have no depths, and are no core.
    known = [(each >= 0) & (each <= DEEPEST) for each in (top, bottom)]
    lengths = np.abs(np.where(known[0], top, 0) - np.where(known[1], bottom, 0))
    lengths = np.where(known[0] & known[1], lengths, np.median(lengths[used.rows]) * (known[0] | known[1]))

    def share(amounts: np.ndarray) -> float:
        return float(np.sum(amounts[lost] * lengths[lost]) / (np.sum(amounts * lengths) or 1.0))

    length = share(np.any([~np.isnan(values) for values in grades.values()], axis=0))
    metal = {name: share(np.abs(np.nan_to_num(values))) for name, values in grades.items()}
    if length:
        most = ", ".join(f"{metal[name]:.1%} of {name}" for name in sorted(metal, key=lambda each: -metal[each])[:4])
        text = f"The rows that are left out hold {length:.1%} of the assayed length, and of the metal {most}; {_CURE}"
        (job.warn if length > MUCH_LOST else job.caution)(text, "assays-left-out")
    for name in (name for name in metal if metal[name] > MUCH_LOST >= length):
        job.warn(f"The rows that are left out hold {metal[name]:.1%} of the {name}; {_CURE}", "metal-left-out", name)


def note_zeros(
    name: str, values: np.ndarray, lacking: np.ndarray, assays: Intervals, holes: np.ndarray, rule: str, job: Job
) -> None:
    """Warn of the zeros that are not likely to be barren rock. The rows `lacking` have other assays, but not this."""
    hole = hole_of(assays.tops)
    bare = np.setdiff1d(hole if rule == "zero" else hole[~lacking], hole[~np.isnan(values)])
    if len(bare):
        shown = ", ".join(map(quoted, holes[bare[:5]])) + ", ..." * (len(bare) > 5)
        job.warn(
            f"No {name} at all was assayed in {counted(len(bare), 'hole')} ({shown}), where it now counts as zero; if "
            "they were not sampled for another reason than barren rock, take them out of the intervals.",
            "holes-taken-as-barren",
            name,
        )
    if rule == "zero" and lacking.any():
        (job.warn if np.count_nonzero(lacking) > 0.001 * np.count_nonzero(~np.isnan(values)) else job.caution)(
            f"{name} counts as zero in {counted(np.count_nonzero(lacking), 'interval')} with other assays, "
            "though that rock was not passed over as barren; to keep them blank, set unassayed to zero-if-unsampled.",
            "assayed-rows-taken-as-zero",
            name,
        )
