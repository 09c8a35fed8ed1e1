"""The GradeDomain tool."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from orecast.compute.job import Job
from orecast.data.result import Result
from orecast.errors import counted
from orecast.framework.parameters import parameter
from orecast.framework.tool import Tool
from orecast.settings.assays import variable_parameter
from orecast.settings.surfaces import MINERALISED, WASTE


@dataclass(frozen=True, kw_only=True)
class GradeDomain(Tool):
    """Mark the mineralised intercepts in the holes, from a cut-off, a minimum thickness and the waste allowed.

    Each intercept averages more than the cut-off, with its waste. The output is the samples with all their columns
    and <variable>_domain, which is mineralised or waste. Give that column to PGSDomains or to UnitSurfaces, or use it
    as the domain of a kriging or a simulation.

    Returns
    -------
    Result
        The samples as `targets`, with the column <variable>_domain and the array <variable>_mineralised of 1 and 0,
        and the tables `intercepts` and `domains`.

    Examples
    --------
    >>> from orecast import Samples, tools
    >>> hole = Samples([[0, 0, -k] for k in range(8)], {"Au": [0, 3, 0, 4, 0, 0, 0, 1.5]})  # synthetic
    >>> marked = tools.GradeDomain(variable="Au", cutoff=1, min_thickness=2, max_waste=1).run(hole)
    >>> marked.arrays["Au_mineralised"].tolist()
    [0.0, 1.0, 1.0, 1.0, 0.0, 0.0, 0.0, 0.0]
    """

    label = "Domain from a grade"
    gives = ("arrays", "tables")
    passes_samples_on = True
    table_names = ("intercepts", "domains")

    variable: str = variable_parameter()
    cutoff: float | None = parameter(
        None,
        label="Cut-off",
        group="Data",
        minimum=0,
        help="Samples strictly above it are ore. Leave empty for the mean grade.",
    )
    min_thickness: float | None = parameter(
        None,
        label="Minimum thickness",
        group="Data",
        unit="length",
        minimum=0,
        maximum=1e6,
        help="The shortest intercept, along the hole. A shorter one is diluted to this length if it then stays above "
        "the cut-off. Leave empty for two samples.",
    )
    max_waste: float | None = parameter(
        None,
        label="Longest run of waste",
        group="Data",
        unit="length",
        minimum=0,
        maximum=1e6,
        help="The most waste in a row that an intercept may include. Leave empty for the minimum thickness.",
    )

    def compute(self, result: Result, job: Job) -> None:
        from orecast.sections.surfaces import domain_sections
        from orecast.spatial.assays import checked_values
        from orecast.steps.grade_domain import domain_table, find_intercepts, rule_for, sample_lengths_of
        from orecast.steps.passing_on import pass_on
        from orecast.steps.unit_model import read_holes

        samples = result.samples
        values = checked_values(samples, self.variable, "auto", job)
        assays, traces = read_holes(samples, np.ones(len(samples), bool), job)
        rows, lengths = np.isfinite(values) & (assays.rows >= 0), sample_lengths_of(traces, len(assays))
        sums, counts = (np.bincount(assays.rows[rows], each, len(assays)) for each in (values[rows], None))
        grades = sums / np.where(counts, counts, np.nan)
        traces = [each for each in traces if counts[each.places].any()]
        rule = rule_for(self.cutoff, self.min_thickness, self.max_waste, grades, lengths, job)
        inside, intercepts = find_intercepts(traces, grades, rule, job.stage(0.1, 1.0, "Finding the intercepts"))

        judged = np.isin(np.arange(len(assays)), np.concatenate([each.places for each in traces]))
        if blank := np.count_nonzero(judged & (counts == 0)):
            text = f"Without {self.variable}, and taken as waste of grade 0: {counted(blank, 'sample')}."
            job.caution(text, "unassayed-as-waste")
        if not judged.all():
            text = f"Left without a domain, as their holes have no {self.variable}"
            job.caution(f"{text}: {counted(np.count_nonzero(~judged), 'sample')}.", "holes-without-domain")
        flags, name = assays.per_row(np.where(judged, inside, np.nan)), f"{self.variable}_domain"
        if name in samples:
            job.note(f"The samples' earlier {name} is replaced.", "earlier-run-replaced", name)
        names = np.array([WASTE, MINERALISED, ""], object)[np.nan_to_num(flags, nan=2).astype(np.int64)]
        pass_on(result, {name: names, f"{self.variable}_{MINERALISED}": flags})
        result.tables = {"intercepts": intercepts, "domains": domain_table(grades, lengths, inside, rule.cutoff, job)}
        result.describe = partial(domain_sections, self.variable, rule.cutoff, traces, grades, inside)
