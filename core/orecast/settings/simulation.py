"""Parameters of simulations."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from orecast.framework.parameters import PerTarget, parameter
from orecast.settings.assays import model_parameter
from orecast.settings.domains import domain_array_parameter, domain_parameter, soft_boundaries_parameter

#: The parameters that say where and how a run goes on, and change no number.
RUN_ONLY = ("store", "memory", "scheduler")
#: The choices that say what the realizations vary in, and how much of the range of metal each source gives.
UNCERTAINTY, SOURCES = "Uncertainty", "Sources of the range of metal"


@dataclass(frozen=True, kw_only=True)
class RunSettings:
    """How many realizations are drawn, and where."""

    realizations: int = parameter(
        100,
        label="Realizations",
        group="Simulation",
        minimum=1,
        maximum=1_000_000,
        help="How many equally likely models to draw. Asking for more leaves the earlier ones as they were.",
    )
    seed: int = parameter(
        1,
        label="Seed",
        group="Simulation",
        minimum=0,
        maximum=2**63 - 1,
        help="The same seed gives the same realizations.",
    )
    uncertainty: str = parameter(
        "auto",
        label="Uncertainty of the model",
        group="Simulation",
        choices=("auto", "none", "histogram", "all"),
        advanced=True,
        help="What differs between realizations besides chance. Histogram varies the mean, the histogram, its upper "
        "tail and the rock types' proportions; all varies the variogram too. Auto is all with a fitted model, and none "
        "with a given one.",
    )
    store: str = parameter(
        "",
        kind="folder",
        label="Run store",
        group="Run",
        help="A folder, such as run.zarr, that takes the realizations as they are made, so that they need not fit in "
        "memory. Running again goes on from what it holds. Leave empty to keep them in memory.",
    )
    memory: float | None = parameter(
        None,
        label="Memory",
        group="Run",
        unit="GB",
        minimum=0.001,
        maximum=1e6,
        advanced=True,
        help="The most that the run, or each worker, may use. It sets how many realizations are drawn at once; the "
        "result does not depend on it. Leave empty for a share of what is free.",
    )
    scheduler: str = parameter(
        "",
        kind="address",
        label="Scheduler",
        group="Run",
        advanced=True,
        help="The address of a Dask scheduler on a trusted network, such as tcp://head:8786, or in Python a client. "
        "Its workers draw the realizations and write them to the store. Leave empty to run here.",
    )


@dataclass(frozen=True, kw_only=True)
class GradeSettings:
    """What every simulation of grades has. CrossValidate offers each tool that has these settings."""

    model: str = model_parameter()
    domain: str = domain_parameter()
    domain_array: PerTarget = domain_array_parameter()
    soft_boundaries: str = soft_boundaries_parameter()
    cutoffs: Sequence[float] = parameter(
        (),
        label="Cut-offs",
        group="Simulation",
        help="For each, <variable>_above_<cut-off> is the share of realizations strictly above it.",
    )
    block_grades: bool = parameter(
        False,
        label="Block grades",
        group="Simulation",
        help="Give the average grade of each whole block, as tonnes need, by simulating at several points in it. "
        "Otherwise a block has the grade of a sample at its centre.",
    )
    discretisation: Sequence[float] = parameter(
        (),
        label="Points in a block",
        group="Simulation",
        minimum=1,
        maximum=100,
        advanced=True,
        needs=("block_grades", True),
        help="Along x, y and, in 3D, z. Leave empty for 5 by 5 in 2D, and in 3D 4 by 4 by as many as the block is "
        "samples high, up to 4.",
    )
    paths: int = parameter(
        1,
        label="Paths",
        group="Simulation",
        minimum=1,
        maximum=1_000_000,
        advanced=True,
        help="How many random paths the realizations take in turn. Each costs a search and a solve for every target.",
    )
    domain_use: str = parameter(
        "auto",
        label="Use of domains",
        group="Domains",
        choices=("auto", "per-realization", "most-probable", "weighted", "none"),
        help="Per-realization puts realization k of the grades in realization k of the simulated rock types. "
        "Most-probable uses one map of them, and weighted mixes the domains' grades by their probabilities. Auto takes "
        "the targets' own domains if they have any, and else per-realization.",
    )
    keep_rock_types: bool = parameter(
        False,
        label="Keep the rock types",
        group="Domains",
        help="For per-realization: also give the simulated rock types of every realization, so that the statement and "
        "the grade-tonnage curves are split by them. With block grades, a block takes the type that fills most of it.",
    )
    correct_proportions: bool = parameter(
        False,
        label="Correct the proportions",
        group="Domains",
        help="For most-probable and weighted: adjust the probabilities until the map has the rock types' proportions.",
    )
    domain_realizations: int = parameter(
        100,
        label="Realizations of the rock types",
        group="Domains",
        minimum=1,
        maximum=10_000,
        advanced=True,
        help="For most-probable and weighted: how many the probabilities are counted from.",
    )
    domain_rule: str = parameter(
        "", label="Rule of the rock types", group="Domains", advanced=True, help="As the rule of PGSDomains."
    )
    domain_model: str = parameter(
        "", label="Model of the rock types", group="Domains", advanced=True, help="As the model of PGSDomains."
    )
    domain_proportions: str = parameter(
        "vertical",
        label="Proportions of the rock types",
        group="Domains",
        choices=("vertical", "global", "curve"),
        advanced=True,
        help="As the proportions of PGSDomains.",
    )


def engine_parameter() -> Any:
    return parameter(
        "auto",
        label="Engine",
        group="Simulation",
        choices=("auto", "sequential", "turning-bands"),
        help="How Gaussian fields are drawn. Sequential is quicker; turning bands follows the samples and the model "
        "more closely. Auto takes turning bands in 3D, if the model is fitted and targets outnumber samples.",
    )


def conditions_parameter(group: str, use: str) -> Any:
    return parameter(
        "",
        label="Conditions",
        list_separator=",",
        group=group,
        help=f"Cut-offs on several parts, as in 'Fe > 60, SiO2 < 4'. {use}",
    )
