"""The Statistics tool."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

from orecast.compute.job import Job
from orecast.data.result import Result
from orecast.framework.parameters import parameter
from orecast.framework.tool import Tool
from orecast.settings.assays import AssaySettings


@dataclass(frozen=True, kw_only=True)
class Statistics(AssaySettings, Tool):
    """Statistics of the samples by domain: raw, by length and declustered.

    The report has tables, histograms, log-probability and box plots, the highest samples, and for several variables
    scatter plots. Each domain is declustered on its own.

    Returns
    -------
    Result
        The tables `statistics`, `percentiles`, `top_assays` and `correlations`.

    Examples
    --------
    >>> from orecast import datasets, tools
    >>> table = tools.Statistics(variables=["V"]).run(datasets.walker_lake()).tables["statistics"]
    >>> table["weighting"].tolist(), table["mean"].round(-1).tolist()
    (['raw', 'declustered'], [440.0, 290.0])
    """

    label = "Statistics"
    gives = ("tables",)
    table_names = ("statistics", "percentiles", "top_assays", "correlations")
    charted_table, charted = "percentiles", ("value", "percent")

    variables: Sequence[str] = parameter(
        kind="columns", label="Variables", group="Data", help="The columns of the samples to describe."
    )
    domain: str = parameter(
        "",
        kind="category",
        label="Domain",
        group="Data",
        help="A column of rock types or domains, for figures by domain as well as for all.",
    )

    def compute(self, result: Result, job: Job) -> None:
        from orecast.sections.statistics import statistics_sections
        from orecast.steps.populations import populations, read_domains
        from orecast.steps.statistics import correlation_table, percentile_table, statistics_table, top_assays

        samples, found = result.samples, []
        domains = read_domains(samples, self.domain, self.missing, job)
        for variable, stage in job.stage(0.0, 1.0, "Declustering").over(self.variables):
            own = replace(stage, choices={})
            found.append(populations(self, samples, variable, domains, own))
            job.choices.update({f"{topic}, {variable}": choice for topic, choice in own.choices.items()})
        every = [each for of_variable in found for each in of_variable]
        result.tables = {
            "statistics": statistics_table(every),
            "percentiles": percentile_table(every),
            "top_assays": top_assays(samples, every),
            "correlations": correlation_table(every),
        }
        result.describe = partial(statistics_sections, found)
