"""Which numbers of a column stand for something else: codes for no value, and detection limits written as negatives."""

import re
from dataclasses import dataclass, field

import numpy as np

from orecast.compute.job import Job
from orecast.data.units import Units, is_density, is_logarithm
from orecast.errors import InputError, counted, quoted

# The last is SGeMS's.
CODES = (-9.0, -99.0, -999.0, -999.25, -999.9, -999.99, -9999.0, -99999.0, -999999.0, -9966699.0)
# Numbers that people choose as codes, without their sign.
_CODE_LIKE = re.compile(r"([1-9])\1{2,}|77|88|9+\.9+|0\.0*99+|99+[0-9]?")
# More different negative values than this are measurements, not a laboratory's limits.
_MOST_LIMITS = 8
# The figures that detection limits start with.
_LIMITS = ("1.0", "2.0", "2.5", "3.0", "5.0")


@dataclass
class Meanings:
    """The values that mean 'not assayed', and the negative ones that mean 'below this limit'."""

    codes: list[float] = field(default_factory=list)
    limits: list[float] = field(default_factory=list)


def meanings(
    values: np.ndarray, variable: str, missing: str, job: Job, units: Units, holes: np.ndarray | None = None
) -> Meanings:
    """Judge the finite `values` of a column. `missing` is auto, none, a list of codes, or auto and such a list."""
    (auto, given), graded = _given_codes(values, variable, missing, job), units.is_grade(variable)
    found = Meanings(list(given))
    if auto:
        found.codes += _high_codes(values[~np.isin(values, given)], units.highest_of(variable))
        if holes is not None and is_density(variable) and values.any() and 1 < np.median(values[values != 0]) < 8:
            found.codes.append(0.0)
    kept = ~np.isin(values, found.codes)
    values, holes = values[kept], None if holes is None else holes[kept]
    # Sums and differences of grades leave specks such as -4e-19 where they should be zero.
    values = np.where(np.abs(values) < 1e-12 * np.abs(values).max(initial=0), 0.0, values)
    if given:
        _note_limits_left_out(given, values, variable, job)
    if not (values < 0).any():
        return found
    signed = is_logarithm(variable) or _is_signed(values, graded)
    if signed and auto:
        found.codes += _codes_among_negatives(values, variable, graded, job)
    elif not signed and (auto or given):
        codes, found.limits = _codes_and_limits(values, holes, graded)
        if auto:
            found.codes += codes
            _note_doubtful_codes(codes, values, variable, job)
    rest = values[~np.isin(values, found.codes)]
    _note_limits(rest, found.limits, variable, job)
    _note_negatives(rest[~np.isin(rest, found.limits)], variable, graded, signed, auto, job)
    return found


def _given_codes(values: np.ndarray, variable: str, missing: str, job: Job) -> tuple[bool, list[float]]:
    """Whether codes are to be found, and those that are listed."""
    words = missing.casefold().replace(",", " ").split()
    if words in ([], ["auto"], ["none"]):
        return words != ["none"], []
    try:
        codes = sorted({float(word) for word in words if word != "auto"})
    except ValueError:
        raise InputError(f"Cannot read missing={quoted(missing)}; give auto, none or a list of numbers.") from None
    if not np.isin(codes, values).any():
        text = f"The missing-value codes given are unused: none occurs in {variable}."
        job.caution(text, "missing-codes-unused", variable)
    return "auto" in words, codes


def is_listed(values: np.ndarray) -> np.ndarray:
    """True for the usual codes. VTK files and rasters hold one such as -999.9 in single precision."""
    with np.errstate(over="ignore"):
        return np.isin(values.astype(np.float32), np.array(CODES, np.float32))


def _looks_like_code(value: float) -> bool:
    return bool(_CODE_LIKE.fullmatch(f"{abs(value):.7g}"))


def _code_like(levels: np.ndarray) -> np.ndarray:
    """For negative values in rising order. Only the lowest can be codes that are not listed."""
    alike = is_listed(levels)
    alike[:20] |= np.array([_looks_like_code(each) for each in levels[:20].tolist()], bool)
    return alike


def _high_codes(values: np.ndarray, pure: float) -> list[float]:
    """Repeated values such as 9999 far above all the others, or above pure metal."""
    codes: list[float] = []
    while len(codes) < 3 and values.max(initial=0) > 1:
        top = float(values.max())
        below = values[values < top]
        repeats, alike = len(values) - len(below), _looks_like_code(top)
        alike = alike or top > 1e6 * np.abs(below).max(initial=1)
        apart = alike and repeats > 1 and len(below) > 3 and top > 5 * np.abs(below[~is_listed(below)]).max(initial=0)
        if not (apart or (top > pure and repeats > 2 - alike and np.median(values) <= pure)):
            break
        codes.append(top)
        values = below
    return codes


def _is_signed(values: np.ndarray, graded: bool) -> bool:
    """Whether the variable is rightly negative, as a residual, a score or an elevation is."""
    levels, counts = np.unique(values[values < 0], return_counts=True)
    plain = ~_code_like(levels)
    levels, counts, positive = levels[plain], counts[plain], np.unique(values[values >= 0])
    if not len(levels):
        return False
    if not positive.any():
        return True
    # Rounded values run on through zero, as -2, -1, 0, 1 do.
    through_zero = np.isclose(-levels[-1], positive[positive > 0][0]) and counts[-1] <= 2 * np.sum(values == 0)
    measured = len(positive) > 12 or (len(positive) > 2 and (positive % 1).any())
    like_limits = all(map(_like_a_limit, levels)) or (
        len(levels) < 0.05 * len(positive) and all(map(_is_round, levels))
    )
    if measured and not through_zero and counts.min() > 2 and like_limits:
        return False
    common = len(levels) >= 0.1 * len(positive)
    if len(levels) > _MOST_LIMITS and (common or not graded):
        return True
    if len(levels) > 2 and common and 2 * np.count_nonzero(counts == 1) > len(levels):
        return True
    return not graded and bool(len(positive) < 5 or len(positive) < 2 * len(levels) or through_zero)


def _codes_among_negatives(values: np.ndarray, variable: str, graded: bool, job: Job) -> list[float]:
    """The codes of a variable that is rightly negative. They must stand well apart from its real values."""
    levels, counts = np.unique(values[values < 0], return_counts=True)
    listed, suspect = is_listed(levels), _code_like(levels)
    if len(levels) > 5 and counts[0] > 1:
        suspect[0] |= levels[0] < 5 * levels[~suspect][1:].min(initial=0.0)
    others = values[~np.isin(values, levels[suspect])]
    lowest, codes = others.min(initial=0.0), []
    for code, count, usual in zip(levels[suspect].tolist(), counts[suspect], listed[suspect], strict=True):
        apart = code < 2 * lowest and lowest - code > (others.max(initial=0.0) - lowest) / 2
        apart = apart or (graded and usual and code < 2 * lowest)
        # -9 and -99 are likelier to be real than -999.
        if (apart and count > 1) or ((usual or apart) and lowest > code / (10 if code > -100 else 2)):
            codes.append(code)
        elif usual:
            (job.warn if code < 2 * lowest else job.caution)(
                f"{variable} holds {code:.7g}, which was kept as a real value because others are as low as "
                f"{lowest:g}; if it means missing, {_as_code(code)}.",
                "missing-code-kept",
                variable,
            )
    return codes


def _codes_and_limits(values: np.ndarray, holes: np.ndarray | None, graded: bool) -> tuple[list[float], list[float]]:
    """The meanings of the negative values of a variable that cannot be negative. Strays have none."""
    levels, counts = np.unique(values[values < 0], return_counts=True)
    positive = values[values > 0]
    high, least = (np.quantile(positive, 0.99), positive.min()) if len(positive) else (0.0, 0.0)
    # Among the scattered negatives of an instrument, a few repeats are chance.
    often = max(10, 5 * np.median(counts)) if np.count_nonzero(counts <= 2) > 2 else 2
    codes, limits = list[float](), list[float]()
    for level, count, alike in zip(levels.tolist(), counts.tolist(), _code_like(levels), strict=True):
        if alike or (count > 1 and -level > high):
            codes.append(level)
        elif (count >= often or (graded and -level <= least)) and (graded or _is_round(level)):
            # Grades come down to their limit and stop there, so -1 among lower or much higher ones is a code.
            aloof = len(positive) >= 8 and least > -level * (2 if level >= -2 else 10)
            is_code = level.is_integer() and (aloof or _share_below(values, level, holes) > 0.25)
            (codes if is_code else limits).append(level)
    return codes, limits


def _like_a_limit(value: float) -> bool:
    return f"{-value:.1e}"[:3] in _LIMITS


def _as_code(value: float) -> str:
    """The cure for a code that was not found. Without auto, it would turn the other codes into grades."""
    return f"list it in the parameter missing, as in 'auto, {value:.7g}'"


def _is_round(value: float) -> bool:
    return abs(float(f"{value:.2g}") / value - 1) < 1e-6


def _share_below(values: np.ndarray, level: float, holes: np.ndarray | None) -> float:
    """The share of the grades below a limit, in the holes that have it: limits change from campaign to campaign."""
    beside = values > 0
    if holes is not None:
        having = set(holes[values == level].tolist())
        own = beside & np.fromiter(map(having.__contains__, holes.tolist()), bool, len(holes))
        beside = own if np.count_nonzero(own) >= 5 else beside
    return float(np.mean(values[beside] < -level))


def _note_limits(values: np.ndarray, limits: list[float], variable: str, job: Job) -> None:
    if not limits:
        return
    low = values[np.isin(values, limits)]
    shown = ", ".join(f"{np.count_nonzero(low == each):,} of {each:.7g}" for each in limits[:_MOST_LIMITS])
    positive = values[values > 0]
    # Half of a limit that is high beside the grades is itself much of the metal.
    share = -low[low < -np.median(positive)].sum() / 2 / (positive.sum() - low.sum() / 2)
    effect = f" The higher limits then give {share:.0%} of the metal." if share > 0.1 else ""
    (job.warn if effect else job.caution)(
        f"Read {counted(len(low), 'negative value')} of {variable} as below a detection limit, and so as half of it "
        f"({shown}).{effect} If one means 'not assayed', {_as_code(limits[0])}; if they are real, set missing to "
        "none.",
        "negative-limits",
        variable,
    )


def _note_doubtful_codes(codes: list[float], values: np.ndarray, variable: str, job: Job) -> None:
    """For a code such as -5 that could be the limit of an older laboratory, as higher grades occur."""
    for code in codes:
        if _like_a_limit(code) and -code < values.max() and np.mean(values == code) > 0.03:
            job.caution(
                f"{code:g} in {variable} is taken as 'not assayed', as the grades do not stop at {-code:g}. If it is a "
                f"detection limit, leaving it out changes the mean; write it as <{-code:g}.",
                "limits-left-out",
                variable,
            )


def _note_limits_left_out(given: list[float], values: np.ndarray, variable: str, job: Job) -> None:
    positive = values[values > 0]
    if not len(positive):
        return
    low = [code for code in given if 0 < -code <= np.median(positive) and not (code in CODES or _looks_like_code(code))]
    if low:
        job.caution(
            f"The code {low[0]:.7g} may be a detection limit of {variable}. If so, leaving it out raises the mean; "
            "take it out of the parameter missing.",
            "limits-left-out",
            variable,
        )


def _note_negatives(values: np.ndarray, variable: str, graded: bool, signed: bool, auto: bool, job: Job) -> None:
    negative, positive = values[values < 0], values[values > 0]
    if not len(negative):
        return
    odd = len(negative) < 0.1 * len(values) or (len(negative) > 1 and not np.ptp(negative))
    if signed and not graded and not (auto and odd):
        return
    large = len(positive) > 0 and -negative.min() > np.quantile(positive, 0.99)
    grave = not signed and (graded or auto) and (large or (graded and -negative.sum() > 0.03 * positive.sum()))
    (job.warn if grave else job.caution)(
        f"{variable} has negative values, which were kept ({len(negative):,}, down to {negative.min():g}); if one "
        f"means 'not assayed', {_as_code(negative.min())}, and if 'below detection', write it as in <0.01.",
        "negative-values",
        variable,
    )
