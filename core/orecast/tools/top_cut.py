"""The TopCut tool."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from orecast.compute.job import Job
from orecast.data.lengths import CAPPED
from orecast.data.result import Result
from orecast.data.units import Units
from orecast.framework.parameters import parameter
from orecast.framework.tool import Tool
from orecast.settings.assays import AssaySettings, variable_parameter


@dataclass(frozen=True, kw_only=True)
class TopCut(AssaySettings, Tool):
    """Suggest a cap for each domain, show what it does, and apply it.

    The report plots the mean, the CV and the metal lost against the cap, and gives the reason for each suggestion.
    The output is the samples with all their columns and <variable>_capped, which is the one to krige or simulate.

    Returns
    -------
    Result
        The samples as `targets`, with the array <variable>_capped, and the tables `caps` and `curves`.

    Examples
    --------
    >>> from orecast import datasets, tools
    >>> capped = tools.TopCut(variable="V", caps="1200").run(datasets.walker_lake())
    >>> float(capped.arrays["V_capped"].max()), capped.tables["caps"]["samples_capped"].tolist()
    (1200.0, [6])
    >>> list(tools.Krige(variable="V_capped").run(capped).arrays)[0]
    'V_capped_estimate'
    """

    label = "Top cut"
    gives = ("arrays", "tables")
    passes_samples_on = True
    table_names = ("caps", "curves")
    charted_table, charted = "curves", ("cap", "metal_lost_percent")

    variable: str = variable_parameter()
    domain: str = parameter(
        "",
        kind="category",
        label="Domain",
        group="Data",
        help="A column of rock types or domains. Each gets a cap of its own.",
    )
    caps: str = parameter(
        "auto",
        list_separator=";",
        label="Caps",
        group="Data",
        help="auto for the suggested caps; none; one number for all domains; or caps by domain, as in "
        "'LIM=2, SAP=3.5'. Domains that are not named have no cap, unless you add a number or auto for them.",
    )

    def compute(self, result: Result, job: Job) -> None:
        from orecast.sections.top_cuts import top_cut_sections
        from orecast.steps.capping import caps_table, choose_caps, curves_table, settle_extremes
        from orecast.steps.passing_on import pass_on
        from orecast.steps.populations import populations, read_domains

        samples, name = result.samples, self.variable + CAPPED
        domains = read_domains(samples, self.domain, self.missing, job)
        found = populations(self, samples, self.variable, domains, job.stage(0.0, 0.9, "Declustering"))
        cappings = choose_caps(self.caps, found[1:] or found, job)
        added = {name: np.full(len(samples), np.nan)}
        for each in cappings:
            added[name][each.population.rows] = each.values
        # The next tool looks for a variable's own assayed lengths under its name.
        if f"{self.variable}_length" in samples:
            added[f"{name}_length"] = samples[f"{self.variable}_length"]
        if name in samples:
            job.note(f"The samples' earlier {name} is replaced.", "earlier-run-replaced", name)
        settle_extremes(found[0], added[name], job)
        if stated := dict(result.units.columns).get(self.variable):
            result.units += Units(columns=((name, stated),))
        pass_on(result, added)
        result.tables = {"caps": caps_table(cappings, found[0], added[name], job), "curves": curves_table(cappings)}
        result.describe = partial(top_cut_sections, cappings, found)
