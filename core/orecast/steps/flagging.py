"""Flagging samples and blocks with the domains of wireframes."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from orecast.compute.job import Job
from orecast.compute.memory import require_memory
from orecast.data.categories import name_key
from orecast.data.grid import Grid, active_targets
from orecast.data.samples import Samples
from orecast.data.surface import Surface, is_prism
from orecast.errors import InputError, counted, near_names, quoted
from orecast.settings.wireframes import AIR
from orecast.spatial.partial_volumes import NOTHING, Parts, cut_blocks
from orecast.spatial.piercing import inside
from orecast.steps.domain_rules import SOLID, UNDER, DomainRules
from orecast.steps.wireframes import in_space, span

# A solid's partial volumes add up to its own volume more closely than this.
_MISSED = 0.005
# With this share of a domain in the blocks of others, its grade is not its own.
_SCATTERED = 0.25


@dataclass(frozen=True)
class FlaggedBlocks:
    """`shares` has the share of each block in each kept domain, by code. `codes` is NaN where they add up to 0."""

    codes: np.ndarray
    shares: dict[int, np.ndarray]
    kept_share: np.ndarray
    #: The volume, or in 2D the area, that the blocks hold in each of the `states`.
    states: np.ndarray
    volumes: np.ndarray
    block_volume: float


def kept_codes(keep: str, rules: DomainRules) -> list[int]:
    """The domains that have tonnes."""
    known = {name_key(name): code for code, name in rules.categories.items()}
    names = [keep] if name_key(keep) in known else [name.strip() for name in re.split("[,;]", keep) if name.strip()]
    if wrong := [name for name in names if name_key(name) not in known]:
        raise InputError(f"There is no domain {quoted(wrong[0])} to keep; use {near_names(wrong[0], rules.names)}.")
    return sorted({known[name_key(name)] for name in names}) or [code for key, code in known.items() if key != AIR]


def flag_points(
    points: Samples, rules: DomainRules, wireframes: Mapping[str, Surface], what: str, job: Job
) -> tuple[np.ndarray, np.ndarray]:
    """The code of each point, NaN if it has no coordinates; and the states of the others."""
    coords = points.coords[points.located]
    if points.dims == 2:
        if solid := next((name for name, _ in rules.spaces if not is_prism(wireframes[name])), None):
            raise InputError(
                f"The {what} have no z, so {quoted(solid)} cannot flag them; give them one, or use polygons."
            )
        coords = np.column_stack([coords, np.zeros(len(coords))])
    states, codes = rules.states_at(coords, job), np.full(len(points), np.nan, np.float32)
    codes[points.located] = rules.codes(states)
    rules.note_surfaces(states, np.ones(len(states)), f"the {what}", what, job)
    return codes, states


def flag_blocks(
    grid: Grid, samples: Samples, rules: DomainRules, wireframes: Mapping[str, Surface], kept: list[int], job: Job
) -> FlaggedBlocks:
    """Each block takes the kept domain that fills most of it, or at a tie the earlier one."""
    size = f"The partial volumes of {counted(len(grid), 'block')}"
    require_memory((48.0 + 4 * len(kept)) * len(grid), size, "use larger blocks, or keep fewer domains")
    centres, space = np.zeros(len(grid), np.int64), grid
    for bit, (((name, kind), solid), stage) in enumerate(job.stage(0.0, 0.2).over(list(rules.spaces.items()))):
        space, own = in_space(grid, samples, wireframes[name], f"wireframe {name}", job), stage.branch()
        centres[inside(solid, space, own)] |= 1 << bit
        if kind == SOLID:
            job.add(note.reworded(f"{name}: {note}") for note in own.notes)
        elif kind == UNDER and own.notes:
            text = f"The surface {name} passes more than once over some blocks; its top was used."
            job.caution(text, "targets-topography-folded", name)
    space = space.with_mask(grid.mask)
    parts = cut_blocks(list(rules.spaces.values()), space, centres, job.stage(0.2, 0.95))
    whole = active_targets(grid).copy()
    whole[parts.blocks] = False

    of_whole, of_parts = rules.codes(centres) * whole, rules.codes(parts.states)
    shares, codes = {}, np.full(len(grid), np.nan, np.float32)
    largest, total = np.zeros((2, len(grid)), np.float32)
    for code in kept:
        own_parts = of_parts == code
        share = np.bincount(parts.blocks[own_parts], parts.shares[own_parts], len(grid)) + (of_whole == code)
        shares[code] = share = share.astype(np.float32)
        codes[share > largest + NOTHING * (largest > 0)] = code
        largest, total = np.maximum(largest, share), total + share
    total[total > 1 - NOTHING] = 1

    states, counts = np.unique(centres[whole], return_counts=True)
    every = np.r_[states, parts.states]
    summed = Parts.joined([Parts(np.zeros(len(every), np.int64), every, np.r_[counts, parts.shares])])
    rules.note_surfaces(summed.states, summed.shares, "the blocks' volume", "targets", job)
    if (thin := total[total < 0.5].sum(dtype=np.float64) / (total.sum(dtype=np.float64) or 1)) > _SCATTERED:
        job.caution(
            f"{thin:.0%} of the kept volume is in blocks that it fills less than half of, and their grades are those "
            "of the whole block; if the grade changes across the body, give its walls to the estimate, or use smaller "
            "blocks.",
            "targets-thinly-filled",
        )
    volume = math.prod(grid.cell)
    return FlaggedBlocks(codes, shares, total, summed.states, volume * summed.shares, volume)


def check_reach(
    rules: DomainRules, wireframes: Mapping[str, Surface], states: np.ndarray, samples: Samples, job: Job
) -> None:
    """Refuse wireframes that all miss the `states` of the samples and the targets, and warn of one that does."""
    missed = [name for name, kind in rules.spaces if kind != UNDER and not rules.within(states, name, kind).any()]
    for name in missed:
        text = (
            f"The wireframe {name} reaches no sample and no target; check that its coordinates "
            f"({span(wireframes[name].points)}) are in the samples' system ({span(samples.coords)})."
        )
        if len(missed) == sum(kind != UNDER for _, kind in rules.spaces):
            raise InputError(text)
        job.warn(text, "wireframe-apart", name)


def domain_table(
    rules: DomainRules, of_samples: np.ndarray, of_targets: np.ndarray, blocks: FlaggedBlocks | None, job: Job
) -> dict[str, np.ndarray]:
    codes = list(rules.categories)
    table = {
        "domain": np.array(rules.names, object),
        "rule": np.array(list(map(rules.described, rules.names)), object),
        "samples": np.array([np.count_nonzero(of_samples == code) for code in codes]),
        "targets": np.array([np.count_nonzero(of_targets == code) for code in codes]),
    }
    for name, count in zip(rules.names, table["samples"].tolist(), strict=True):
        if count and name_key(name) == AIR:
            text = (
                f"In the air: {counted(count, 'sample')}; check the collars' elevations, unless that rock is mined out."
            )
            job.caution(text, "samples-in-air")
    if blocks is None:
        return table
    won = rules.codes(blocks.states)
    table["volume"] = np.array([blocks.volumes[won == code].sum() for code in codes])
    table["volume_as_whole_blocks"] = table["targets"] * blocks.block_volume
    scattered, taken = np.full(len(codes), np.nan), np.zeros(len(codes))
    for code, name in rules.categories.items():
        met = np.any([rules.meets(blocks.states, rule) for rule in rules.rules if rule.domain == name], axis=0)
        taken[code - 1] = blocks.volumes[met & (won != code)].sum()
        if code in blocks.shares and (volume := table["volume"][code - 1]):
            elsewhere = blocks.shares[code][blocks.codes != code].sum(dtype=np.float64) * blocks.block_volume
            scattered[code - 1] = 100 * elsewhere / volume
            if elsewhere > _SCATTERED * volume:
                job.caution(
                    f"{100 * elsewhere / volume:.3g}% of {name} lies in blocks that another domain fills more, and "
                    f"will have that domain's grade; for its own, set keep to {quoted(name)}, or use smaller blocks.",
                    "targets-domain-scattered",
                    name,
                )
        elif not table["volume"][code - 1] and name != rules.outside:
            cause = "earlier rules take all of it" if taken[code - 1] else "none meets its rule"
            job.caution(f"No block has any {name}, as {cause}.", "targets-domain-empty", name)
    return table | {"percent_in_blocks_of_others": scattered, "volume_taken_by_earlier_rules": taken}


def solid_table(
    rules: DomainRules, wireframes: Mapping[str, Surface], grid: Grid, blocks: FlaggedBlocks, job: Job
) -> dict[str, np.ndarray]:
    """Each solid's own volume beside the sum of its partial volumes. In 2D only a polygon has one: its area."""
    names = rules.wireframes(SOLID)
    found = np.array([blocks.volumes[rules.within(blocks.states, name, SOLID)].sum() for name in names])
    own = np.full(len(names), np.nan)
    for row, name in enumerate(names):
        solid = rules.spaces[name, SOLID]
        if is_prism(wireframes[name]) == (grid.dims == 2):
            own[row] = solid.volume / (np.ptp(solid.points[:, 2]) if grid.dims == 2 else 1)
        if 0 < found[row] < (1 - _MISSED) * own[row]:
            overlap = ", or where its parts overlap" * (solid.parts > 1)
            job.caution(
                f"The blocks hold only {100 * found[row] / own[row]:.3g}% of the solid {name}: the rest is beyond the "
                f"model or in masked blocks{overlap}; add padding to hold it all.",
                "targets-miss-solid",
                name,
            )
    return {"solid": np.array(names, object), "own_volume": own, "volume_in_blocks": found}
