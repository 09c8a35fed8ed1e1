"""The samples of one variable, for the whole deposit and domain by domain, with their weights."""

from dataclasses import dataclass, replace

import numpy as np

from orecast.compute.job import Job
from orecast.compute.notes import prefixed
from orecast.data.categories import UNLOGGED, Categories, read_categories
from orecast.data.colours import category_colours
from orecast.data.lengths import sample_lengths
from orecast.data.missing import usable_values
from orecast.data.samples import Samples
from orecast.settings.assays import AssaySettings
from orecast.spatial.assays import Assays
from orecast.spatial.ellipsoid import number_text
from orecast.steps.declustering import weigh
from orecast.steps.samples import clean_variable

ALL, NO_DOMAIN = "(all)", "(none)"
# Fewer places than this show no clusters.
_FEWEST_TO_DECLUSTER = 10


@dataclass(frozen=True)
class Population:
    """The `rows` of the input that have a value. Twins stay apart, and share the declustered weight of their place."""

    variable: str
    domain: str
    #: Empty for the whole deposit.
    colour: str
    rows: np.ndarray
    values: np.ndarray
    #: None if they are all equally long, or have no lengths.
    lengths: np.ndarray | None
    #: None if declustering is off.
    declustered: np.ndarray | None
    #: The declustering cell as text, if there is one.
    cell: str

    @property
    def weightings(self) -> dict[str, np.ndarray]:
        """The weights by name. The last is the best for the deposit's mean."""
        every = {"raw": np.ones(len(self.rows)), "length": self.lengths, "declustered": self.declustered}
        return {name: weights for name, weights in every.items() if weights is not None}

    @property
    def weighting(self) -> str:
        return list(self.weightings)[-1]

    @property
    def weights(self) -> np.ndarray:
        return self.weightings[self.weighting]


def read_domains(samples: Samples, domain: str, missing: str, job: Job) -> Categories | None:
    # Codes that were given for the grades need not occur among the domains.
    found = job.branch()
    domains = read_categories(samples[domain], domain, missing, found) if domain else None
    job.add(note for note in found.notes if note.code != "missing-codes-unused")
    return domains


def populations(
    settings: AssaySettings, samples: Samples, variable: str, domains: Categories | None, job: Job
) -> list[Population]:
    """That of the whole deposit, and then that of each domain that has values. Each is declustered on its own."""
    cleaning = replace(job, notes=list(job.notes))
    assays = clean_variable(settings, samples, variable, cleaning).assays
    apart = " That holds only for their declustered weight, which they share."
    job.add(
        note.reworded(note + apart) if note.kind == ("twin-samples", variable) else note
        for note in cleaning.notes[len(job.notes) :]
    )
    values = usable_values(samples, variable, settings.missing, job.branch())
    lengths, usable = _row_lengths(assays, samples, settings.lengths), assays.rows >= 0
    groups = [(ALL, "", usable)]
    if domains:
        colours = category_colours(domains.names) | {UNLOGGED: "#9aa5b1"}
        named = (domains.names | {UNLOGGED: NO_DOMAIN}).items()
        groups += [(name, colours[code], usable & (domains.codes == code)) for code, name in named]
    found = []
    for (name, colour, inside), stage in job.over([each for each in groups if each[2].any()]):
        rows, own = np.flatnonzero(inside), stage.branch()
        weights, cell = _declustered(settings, assays, rows, lengths, own)
        lead = f"{variable} in {name}" if colour else variable
        job.add(prefixed(lead, (note for note in own.notes if note.level != "info")))
        found.append(
            Population(
                variable, name, colour, rows, values[rows], None if lengths is None else lengths[rows], weights, cell
            )
        )
    cells = "; ".join(f"{each.domain} {each.cell or 'none'}" for each in found) if domains else found[0].cell
    job.choices["Declustering cells"] = cells if settings.decluster and cells else "none"
    return found


def _row_lengths(assays: Assays, samples: Samples, column: str) -> np.ndarray | None:
    if assays.lengths is None or (own := sample_lengths(samples, assays.name, column)) is None:
        return None
    return np.where((own[0] > 0) & (own[0] < 1e30), own[0], assays.per_row(assays.lengths))


def _declustered(
    settings: AssaySettings, assays: Assays, rows: np.ndarray, lengths: np.ndarray | None, job: Job
) -> tuple[np.ndarray | None, str]:
    if not settings.decluster:
        return None, ""
    own = assays.only(np.bincount(assays.rows[rows], minlength=len(assays)) > 0)
    weights, cell, places = own.shares, "", own.rows[rows]
    if len(own) >= _FEWEST_TO_DECLUSTER and np.ptp(own.values):
        found = weigh(settings, own, job)
        weights, cell = found.weights, " by ".join(map(number_text, (found.cell or ())[: own.dims]))
    parts = np.ones(len(rows)) if lengths is None else lengths[rows]
    return weights[places] * parts / np.bincount(places, parts)[places], cell
