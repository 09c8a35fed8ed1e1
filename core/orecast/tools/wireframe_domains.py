"""The WireframeDomains tool."""

from __future__ import annotations

from copy import copy
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from orecast.compute.job import Job
from orecast.data.categories import name_key
from orecast.data.grid import KEPT_SHARE, FilledGrid, Grid
from orecast.data.result import Result, targets_of
from orecast.errors import InputError, counted, quoted
from orecast.framework.chaining import named_arrays, named_sample_arrays
from orecast.framework.parameters import parameter
from orecast.framework.tool import Tool
from orecast.settings import wireframes as settings

if TYPE_CHECKING:
    from orecast.steps.flagging import FlaggedBlocks


@dataclass(frozen=True, kw_only=True)
class WireframeDomains(Tool):
    """Flag samples and blocks with the domains of solids and surfaces, and give the blocks their partial volumes.

    The first rule that a place meets gives its domain. A block takes the kept domain that fills most of it. Give the
    flagged samples and blocks to Krige or a simulation, with their column as the domain.

    GradeTonnage and ResourceStatement share each block's tonnes among its domains, but a block has one grade. For a
    vein that is thinner than the blocks, keep that domain alone: every block that it touches then gets its grade. A
    domain called air is not kept.

    Returns
    -------
    Result
        The array domain, on the samples and on the targets. Blocks also get domain_share_<name> for each kept domain,
        and their sum, kept_share; those with none are masked. The tables are `domains` and `solids`.

    Examples
    --------
    >>> import numpy as np
    >>> from orecast import Grid, datasets, tools
    >>> from orecast.data.surface import prism
    >>> lode = prism([[np.array([[25, 0], [105, 0], [105, 300], [25, 300]])]])  # synthetic; or read_surface("lode.obj")
    >>> blocks = Grid((0, 0), 20, (13, 15))
    >>> flagged = tools.WireframeDomains().run(datasets.walker_lake(), blocks, wireframes={"lode": lode})
    >>> flagged.arrays["domain_share_lode"][:7].tolist()
    [0.0, 0.75, 1.0, 1.0, 1.0, 0.25, 0.0]
    >>> kriged = tools.Krige(variable="V", domain="domain").run(flagged, flagged)
    >>> table = tools.GradeTonnage(cutoffs=[-1000], zone="domain").run(kriged).tables["grade_tonnage"]
    >>> table["zone"][1], round(table["tonnes_mean"][1].item())  # 80 m by 300 m
    ('lode', 24000)
    """

    label = "Wireframe domains"
    takes_targets = True
    gives = ("arrays", "sample_arrays", "tables")
    table_names = ("domains", "solids")
    inputs = (settings.wireframes_input("They bound the domains.", required=True),)

    domains: str = settings.domains_parameter()
    outside: str = settings.outside_parameter()
    keep: str = parameter(
        "",
        list_separator=",",
        label="Keep",
        group="Domains",
        help="The domains to model, with commas between them. Only their parts of the blocks count, and other blocks "
        "are masked. Leave empty for all but air.",
    )
    flag_column: str = settings.flag_column_parameter()

    def compute(self, result: Result, job: Job) -> None:
        from orecast.sections.wireframes import wireframe_sections
        from orecast.steps import flagging
        from orecast.steps.domain_rules import read_rules
        from orecast.steps.domain_shares import share_name

        samples, targets = result.samples, targets_of(result)
        wireframes, column = result.inputs["wireframes"], self.flag_column
        rules = read_rules(self, wireframes, job.stage(0.0, 0.1, "Closing the solids"))
        kept, blocks, shares = flagging.kept_codes(self.keep, rules), None, {}
        stage = job.stage(0.1, 0.2, "Flagging the samples")
        of_samples, states = flagging.flag_points(samples, rules, wireframes, "samples", stage)

        stage = job.stage(0.2, 1.0, "Flagging the targets")
        if isinstance(targets, Grid):
            blocks = flagging.flag_blocks(targets, samples, rules, wireframes, kept, stage)
            codes, reached = blocks.codes, blocks.states
        else:
            codes, reached = flagging.flag_points(targets, rules, wireframes, "targets", stage)
            codes[~np.isin(codes, kept)] = np.nan
            text = "The targets are points, so each is wholly in one domain; for partial volumes give regular blocks."
            job.note(text, "targets-not-shared")
        flagging.check_reach(rules, wireframes, np.r_[states, reached], samples, job)
        if np.isnan(codes).all():
            names = ", ".join(rules.categories[code] for code in kept)
            raise InputError(
                f"No target lies in a domain to keep ({names}); check the domains and where the targets are."
            )

        result.sample_arrays, result.arrays = {column: of_samples}, {column: codes}
        result.categories[column] = rules.categories
        result.tables["domains"] = flagging.domain_table(rules, of_samples, codes, blocks, job)
        if blocks is not None and isinstance(targets, Grid):
            result.tables["solids"] = flagging.solid_table(rules, wireframes, targets, blocks, job)
            shares = {rules.categories[code]: share_name(column, rules.categories[code]) for code in kept}
            self._fill_blocks(result, targets, blocks, list(shares.values()), job)
        else:
            result.tables["solids"] = {name: np.empty(0) for name in ("solid", "own_volume", "volume_in_blocks")}
        self._record(result, job)
        result.describe = partial(wireframe_sections, column, shares)

    def _fill_blocks(self, result: Result, grid: Grid, blocks: FlaggedBlocks, names: list[str], job: Job) -> None:
        from orecast.steps.domain_shares import share_arrays

        own, kept, scale = result.target_arrays, blocks.kept_share > 0, np.ones(1, np.float32)
        earlier = own.get(KEPT_SHARE)
        if (
            earlier is not None
            and earlier.dtype != object
            and (smaller := kept & (earlier < blocks.kept_share - 1e-5)).any()
        ):
            scale = np.where(smaller, earlier / np.where(kept, blocks.kept_share, 1), 1).astype(np.float32)
            lost = 1 - np.average(scale, weights=blocks.kept_share)
            (job.warn if lost >= 0.05 else job.caution)(
                f"The targets' own {KEPT_SHARE} is smaller in {counted(smaller.sum(), 'block')} and stays, which takes "
                f"off {100 * lost:.2g}% of the volume; for exact volumes, flag whole blocks with all the wireframes.",
                "targets-partial-already",
            )
        for name, share in zip([*names, KEPT_SHARE], [*blocks.shares.values(), blocks.kept_share], strict=True):
            result.arrays[name] = np.where(kept, share * scale, np.float32(np.nan))
        # The blocks hold the new arrays too, as they are often passed on without their result.
        column, stale = self.flag_column, share_arrays(own, self.flag_column).values()
        arrays = {name: each for name, each in own.items() if name not in stale}
        if column in own and not stale:
            arrays[f"{column}_input"] = own[column]
        arrays |= {name: each for name, each in named_arrays(result).items() if name in result.arrays}
        filled = copy(grid) if isinstance(grid, FilledGrid) else FilledGrid(grid, {})
        filled.arrays, filled.runs = arrays, [list(result.arrays)]
        result.targets = filled if kept.all() else filled.with_mask(kept)

    def _record(self, result: Result, job: Job) -> None:
        table = result.tables["domains"]
        counts = zip(table["domain"], table["samples"].tolist(), table["targets"].tolist(), strict=True)
        listed = "; ".join(f"{name}: {samples:,} and {targets:,}" for name, samples, targets in counts)
        job.note(f"Flagged in {self.flag_column}, samples and targets: {listed}.", "flagged-by-wireframes")
        job.choices["Kept"] = self.keep or f"all but {settings.AIR}"
        if (column := self.flag_column) in result.samples:
            earlier, new = (map(name_key, each[column]) for each in (result.samples, named_sample_arrays(result)))
            if changed := sum(one != other for one, other in zip(earlier, new, strict=True)):
                job.caution(
                    f"The samples' earlier {quoted(column)} is replaced, and differs in {counted(changed, 'row')}; to "
                    "keep both, set flag_column.",
                    "samples-flagged-anew",
                )
        elif "from" in result.samples and "to" in result.samples:
            job.caution(
                "Each composite is flagged at its middle, though it may cross a contact; give the wireframes to "
                "DrillHoles too, to break the composites there.",
                "composites-cross-wireframes",
            )
