"""The ContactAnalysis tool."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np

from orecast.compute.job import Job
from orecast.data.lengths import interval_ends
from orecast.data.result import Result
from orecast.data.samples import Samples
from orecast.errors import InputError, counted, near_names, quoted
from orecast.framework.parameters import parameter
from orecast.framework.tool import Tool
from orecast.spatial.ellipsoid import rounded

if TYPE_CHECKING:
    from orecast.data.categories import Categories
    from orecast.validation.contacts import Contacts


@dataclass(frozen=True, kw_only=True)
class ContactAnalysis(Tool):
    """Plot grades against the distance from a contact, to tell hard boundaries from soft ones.

    At a hard contact the grade jumps, and each rock type should be modelled from its own samples. At a soft one it
    changes gradually or not at all. Give a total to see the log-ratios of a composition too.

    It also proposes how far samples may inform the other side, as text for the soft_boundaries of kriging and of the
    simulations.

    Returns
    -------
    Result
        The table `contacts`, with a verdict for each pair of types and variable, and the table `profiles`.
        The proposal is `choices["Soft boundaries"]`.

    Examples
    --------
    >>> from orecast import datasets, tools
    >>> result = tools.ContactAnalysis(variables=["Fe"], domain="Rock", pairs=1).run(datasets.synthetic_laterite())
    >>> list(result.tables["contacts"]["verdict"])
    ['hard']
    """

    label = "Contact analysis"
    gives = ("tables",)
    table_names = ("contacts", "profiles")

    variables: Sequence[str] = parameter(kind="columns", label="Variables", group="Data", help="The grades.")
    domain: str = parameter(kind="category", label="Rock type", group="Data", help="The column of names or codes.")
    total: float | None = parameter(
        None,
        label="Total",
        group="Data",
        minimum=1e-9,
        maximum=1e12,
        help="The whole that the variables are parts of, such as 100, to add their log-ratios. Leave empty for none.",
    )
    units: str = parameter(
        "",
        list_separator=",",
        label="Units",
        group="Data",
        advanced=True,
        help="With a total, the unit of each part if they differ: %, ppm, g/t, ppb or fraction.",
    )
    missing: str = parameter(
        "auto",
        list_separator=",",
        label="Missing-value codes",
        group="Data",
        advanced=True,
        help="Numbers that mean 'not assayed' or 'not logged': a list, none, or auto for -9, -99, -999 and the like.",
    )
    first_type: str = parameter(
        "",
        label="First type",
        group="Domains",
        help="The rock type at negative distances. Leave both types empty for the pairs that meet most often.",
    )
    second_type: str = parameter("", label="Second type", group="Domains", help="The rock type at positive distances.")
    pairs: int = parameter(
        3,
        label="Pairs of types",
        group="Domains",
        minimum=1,
        maximum=50,
        help="How many pairs to take, unless both types are given.",
    )
    lag: float | None = parameter(
        None,
        label="Width of a class",
        group="Lags",
        unit="length",
        minimum=1e-6,
        maximum=1e12,
        help="Leave empty for the spacing of the samples. The jump is fitted to three classes on each side.",
    )
    lags: int = parameter(
        8, label="Number of classes", group="Lags", minimum=4, maximum=1000, help="On each side of the contact."
    )
    distances: str = parameter(
        "auto",
        label="Distances",
        group="Lags",
        choices=("auto", "down-hole", "nearest"),
        advanced=True,
        help="Measure down the holes, or from the nearest sample of another type. auto uses holes that cross contacts.",
    )

    def compute(self, result: Result, job: Job) -> None:
        from orecast.data.categories import UNLOGGED, read_categories
        from orecast.sections.contacts import contact_sections
        from orecast.steps.boundary_text import pair_text
        from orecast.validation.contact_profiles import (
            FEWEST_GROUPS,
            class_of,
            jump_at_contact,
            profile,
            soft_distances,
        )

        samples = result.samples
        if self.domain in self.variables:
            raise InputError(f"{quoted(self.domain)} is both the domain and a variable; take it out of the variables.")
        raw, logs = self._values(samples, job)
        rock = read_categories(samples[self.domain], self.domain, self.missing, job)
        codes = np.where(samples.located, rock.codes, UNLOGGED)
        if len(np.unique(codes[codes != UNLOGGED])) < 2:
            raise InputError(f"{quoted(self.domain)} has only one type, so no contact; choose a column with several.")
        contacts, group_name = self._contacts(samples, codes, job.stage(0.0, 0.3, "Finding the contacts"))
        width, pairs = self.lag or rounded(contacts.spacing, 2), self._pairs(contacts, rock, job)
        job.choices["Classes"] = f"{self.lags} of {width:g} on each side"
        stage, verdicts, profiles, found = job.stage(0.3, 1.0, "Comparing the sides"), [], [], []
        for done, (first, second, crossings) in enumerate(pairs):
            rows, distance, groups = contacts.across(codes, first, second)
            reached = np.abs(class_of(distance, width)) <= self.lags
            rows, distance, groups = rows[reached], distance[reached], groups[reached]
            for kind, name, values in self._series(raw[rows], {part: each[rows] for part, each in logs.items()}):
                stage.advance(done / len(pairs))
                given = ~np.isnan(values)
                jump = jump_at_contact(distance[given], values[given], groups[given], width)
                classes = profile(distance[given], values[given], width)
                reaches = soft_distances(jump, distance[given], values[given], width)
                about = {"first": rock.names[first], "second": rock.names[second], "variable": name, "kind": kind}
                verdicts.append(about | {
                    "verdict": jump.verdict, "jump": jump.size, "jump_low": jump.size - jump.margin,
                    "jump_high": jump.size + jump.margin, "contrast": jump.contrast, "deviation": jump.deviation,
                    "crossings": crossings, "samples": np.count_nonzero(given),
                    "first_into_second": reaches[0], "second_into_first": reaches[1],
                    "soft_boundaries": pair_text(rock.names[first], rock.names[second], reaches),
                })  # fmt: skip
                profiles.append(
                    {key: np.full(len(classes["class"]), text, object) for key, text in about.items()} | classes
                )
                found.append((jump, classes))
        if few := sum(row["verdict"] == "too few" for row in verdicts):
            job.caution(
                f"{few:,} of {counted(len(verdicts), 'comparison')} have no verdict: a side has values near the "
                f"contact in fewer than {FEWEST_GROUPS} {group_name}.",
                "contacts-too-few",
            )
        result.tables["contacts"] = {
            key: np.array([row[key] for row in verdicts], object if isinstance(cell, str) else None)
            for key, cell in verdicts[0].items()
        }
        result.tables["profiles"] = {key: np.concatenate([part[key] for part in profiles]) for key in profiles[0]}
        self._propose(result.tables["contacts"], job)
        result.describe = partial(contact_sections, found, width, group_name, rock.names)

    def _propose(self, table: dict[str, np.ndarray], job: Job) -> None:
        """Record the soft boundaries of each variable, and the shortest, which suit them all."""
        from orecast.sections.contacts import PROPOSAL
        from orecast.steps.boundary_text import pair_text

        raw, count = np.flatnonzero(table["kind"] == "raw").reshape(-1, len(self.variables)), len(self.variables)
        reaches = np.stack([table[name][raw].min(axis=1) for name in ("first_into_second", "second_into_first")], 1)
        text = ", ".join(map(pair_text, table["first"][raw[:, 0]], table["second"][raw[:, 0]], reaches.tolist()))
        job.choices[PROPOSAL] = text
        for name, rows in zip(self.variables, raw.T, strict=True) if count > 1 else ():
            job.choices[f"{PROPOSAL}, {name}"] = ", ".join(table["soft_boundaries"][rows])
        job.note(
            f"Proposed as soft_boundaries{' for all the variables' * (count > 1)}: {text}", "soft-boundaries-proposed"
        )

    def _values(self, samples: Samples, job: Job) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        """The variables, and with a total the centred log-ratio of each part."""
        from orecast.spatial.assays import checked_values
        from orecast.transforms.closure import FILLER, closure_for, compositions
        from orecast.transforms.compositions import centred

        raw = np.column_stack([checked_values(samples, name, self.missing, job) for name in self.variables])
        if self.total is None:
            if self.units:
                job.unused("units", "it applies only with a total")
            return raw, {}
        whole = ~np.isnan(raw).any(axis=1)
        if not whole.any():
            raise InputError("No row has all the variables, so there is no log-ratio; give fewer, or no total.")
        if not whole.all():
            text = f"The log-ratios rest on the {whole.sum():,} of {len(whole):,} rows that have every part."
            job.caution(text, "incomplete-rows")
        closure = closure_for(raw, self.variables, self.total, self.units, job)
        parts = compositions(np.where(whole[:, None], raw, np.nan), self.variables, closure, (), job)
        return raw, dict(zip((*self.variables, FILLER), centred(parts).T, strict=False))

    def _series(self, raw: np.ndarray, logs: dict[str, np.ndarray]) -> Iterator[tuple[str, str, np.ndarray]]:
        yield from (("raw", name, values) for name, values in zip(self.variables, raw.T, strict=True))
        yield from (("centred", f"clr({name})", values) for name, values in logs.items())
        yield from (
            ("pairwise", f"ln({over}/{under})", logs[over] - logs[under]) for over, under in combinations(logs, 2)
        )

    def _contacts(self, samples: Samples, codes: np.ndarray, job: Job) -> tuple[Contacts, str]:
        from orecast.data.categories import distinct_cells
        from orecast.drillholes.tables import hole_names
        from orecast.validation.contacts import between_samples, down_the_holes

        if samples.holes is not None and self.distances != "nearest":
            names = hole_names(samples.holes)
            rows = np.flatnonzero((names != "") & samples.located)
            holes = distinct_cells(names[rows])[1]
            # A blast hole has one sample.
            deep = np.count_nonzero(np.bincount(holes)[holes] > 1)
            if deep > (0 if self.distances == "down-hole" else np.count_nonzero(samples.located) / 2):
                ends, source = _interval_ends(samples, rows)
                found = down_the_holes(samples.coords[rows], holes, codes[rows], ends)
                if len(found.crossings):
                    if unnamed := np.count_nonzero(samples.located) - len(rows):
                        job.caution(f"Left out {counted(unnamed, 'row')} with no hole name.", "no-hole-name")
                    job.choices["Distances"] = f"down the holes, {source}"
                    return replace(found, sample=rows[found.sample]), "holes"
        if self.distances == "down-hole":
            raise InputError("No named hole passes from one type into another; set the parameter distances to nearest.")
        if self.distances == "auto":
            text = "Distances are from the nearest sample of another type, as no holes cross the contacts."
            job.note(text, "contact-distances")
        job.choices["Distances"] = "from the nearest sample of another type"
        return between_samples(samples.coords, codes), "patches of ground"

    def _pairs(self, contacts: Contacts, rock: Categories, job: Job) -> list[tuple[int, int, int]]:
        wanted = [_code(name, rock, self.domain) for name in (self.first_type, self.second_type)]
        named = {code for code in wanted if code is not None}
        if None not in wanted and len(named) == 1:
            raise InputError("The first and the second type are the same; name two different ones.")
        met = contacts.pairs()
        found = [
            (lower, upper, count) if lower == wanted[0] or upper == wanted[1] else (upper, lower, count)
            for upper, lower, count in met
            if named <= {upper, lower}
        ]
        if not found:
            common = ", ".join(f"{quoted(rock.names[a])} and {quoted(rock.names[b])}" for a, b, _ in met[:3])
            shown = " and ".join(quoted(rock.names[code]) for code in sorted(named))
            raise InputError(f"No contact of {shown} is sampled; choose types that meet, such as {common}.")
        if len(named) == 2 and self.pairs != ContactAnalysis.pairs:
            job.unused("pairs", "both types are given")
        if len(found) > self.pairs:
            job.note(
                f"Took the {self.pairs} of {len(found)} pairs of types that meet most often; raise pairs for more.",
                "contact-pairs",
            )
        return found[: self.pairs]


def _code(name: str, rock: Categories, domain: str) -> int | None:
    if not name.strip():
        return None
    code = int(rock.match(np.array([name], object))[0])
    if code < 0:
        raise InputError(
            f"There is no type {quoted(name)} in {quoted(domain)}; use one of {near_names(name, rock.names.values())}."
        )
    return code


def _interval_ends(samples: Samples, rows: np.ndarray) -> tuple[np.ndarray | None, str]:
    """The from and to of these rows, if the samples have sound ones, and words for where the contacts are put."""
    if names := interval_ends(list(samples.arrays)):
        ends = np.column_stack([samples[name][rows] for name in names])
        if ends.dtype != object and ((ends[:, 0] >= 0) & (ends[:, 0] < ends[:, 1]) & (ends[:, 1] < 1e30)).all():
            return ends, f"by the columns {quoted(names[0])} and {quoted(names[1])}"
    return None, "with each contact half way between two samples"
