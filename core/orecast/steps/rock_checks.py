"""Telling the user how far a fitted model of the rock types can be trusted."""

from collections.abc import Sequence

import numpy as np

from orecast.compute.job import Job
from orecast.errors import counted
from orecast.rocks.ground import hole_spacing
from orecast.rocks.skill import Skill
from orecast.spatial.assays import Assays
from orecast.variogram.model import Model


def note_skill(skill: Skill | None, assays: Assays, job: Job) -> None:
    if skill is None:
        job.choices["Check of the rock types"] = "none: there are too few holes or types"
        return
    left_out = counted(skill.holes, "hole" if assays.dims == 3 else "sample")
    job.choices["Check of the rock types"] = (
        f"a Brier score of {skill.model:.3f} on {left_out} left out, against {skill.proportions:.3f} for the "
        f"proportions alone and {skill.inverse_distance:.3f} for inverse distance; lower is better"
    )
    if skill.worse_than_proportions:
        job.warn(
            f"The model predicts the rock types of {left_out} left out worse than the proportions alone do (Brier "
            f"scores of {skill.model:.3f} and {skill.proportions:.3f}); check the logs, merge similar types, or give a "
            "rule and a model.",
            "no-skill",
            assays.name,
        )


def note_unknown_ranges(names: Sequence[str], models: Sequence[Model], assays: Assays, job: Job) -> None:
    """Name the fitted ranges in plan that hardly reach the next hole, or are longer than the drilled area."""
    spacing, extent, unknown = hole_spacing(assays), float(np.hypot(*assays.extent[:2])), []
    for name, model in zip(names, models, strict=True):
        if not model.structures:
            continue
        turns = np.radians(np.arange(0, 180, 5))
        directions = np.column_stack([np.sin(turns), np.cos(turns), 0 * turns])
        if spacing and model.gamma(spacing * directions).min() > 0.9 * model.sill:
            unknown.append(f"{name} (holes {spacing:,.4g} apart are hardly alike)")
        elif max(map(model.reach, directions)) > extent:
            unknown.append(f"{name} (longer than the {extent:,.0f} that the samples span)")
    if unknown:
        job.choices["Ranges not known"] = ", ".join(unknown)
        job.note(f"The samples cannot show the range in plan of {', '.join(unknown)}.", "range-unknown", assays.name)
