"""Running a grade simulation, for the whole deposit or domain by domain."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from orecast.compute.job import Job
from orecast.compute.notes import prefixed
from orecast.data.categories import Categories
from orecast.data.grid import Targets, active_targets
from orecast.data.result import Result, targets_of
from orecast.errors import InputError
from orecast.rocks.correction import corrected
from orecast.rocks.plan import RockTypes
from orecast.runs.budget import MemoryBudget
from orecast.settings.assays import AssaySettings
from orecast.settings.rock_types import RockTypeSettings
from orecast.settings.search import SearchSettings
from orecast.settings.simulation import GradeSettings
from orecast.simulation.domains import Constant, DomainPlan, WithinDomains, type_shares
from orecast.simulation.driver import Footprint
from orecast.simulation.plan import Plan
from orecast.simulation.summaries import GradeSummaries
from orecast.steps import domains, rock_types
from orecast.steps.domains import Domain, DomainFindings
from orecast.steps.findings import Findings, ModelledVariable
from orecast.steps.running import SimulationRun
from orecast.steps.samples import CleanSamples

#: A tool's method: from the samples, the targets and the model's text of one domain, to a plan that is ready to draw.
Prepare = Callable[[CleanSamples, Targets, str, Job], tuple[Plan, Findings]]

_OF_ROCK_TYPES = ("domain_rule", "domain_model", "domain_proportions")
_OF_PROBABILITIES = ("correct_proportions", "domain_realizations")


def simulate(
    settings: GradeSettings, run: SimulationRun, clean: CleanSamples, prepare: Prepare, footprint: Footprint, job: Job
) -> Findings | DomainFindings:
    """Prepare a plan for the deposit or for each domain, and draw the realizations into the run's result."""
    result, summaries = run.result, GradeSummaries(tuple(settings.cutoffs))
    found: Findings | DomainFindings
    if domains.are_asked_for(settings.domain, settings.domain_array, job) and settings.domain_use != "none":
        types, groups = domains.group_samples(clean, settings.domain, max(domains.FEWEST, 3 * footprint.variables), job)
        # Each domain has its own lists of targets, and its values beside those of the whole.
        per_target = footprint.bytes_per_target + 20 * len(groups) * footprint.variables
        footprint = replace(footprint, scratch=footprint.scratch + footprint.variables + 4, bytes_per_target=per_target)
        run.check_memory(footprint, len(summaries.names), job)
        plan, found = _within_domains(settings, run, clean, types, groups, prepare, footprint, job.stage(0.0, 0.45))
    else:
        run.check_memory(footprint, len(summaries.names), job)
        use = () if settings.domain_use == "none" else ("domain_use",)
        _note_unused(settings, (*use, *_OF_PROBABILITIES, *_OF_ROCK_TYPES), "has no domains", job)
        if settings.domain_use == "none" and not settings.domain:
            job.choices["Domains"] = "none"
        if settings.domain:
            job.unused("domain", "this run has no domains")
        plan, found = prepare(clean, targets_of(result), settings.model, job.stage(0.0, 0.3))
    result.model, result.tables = found.model, dict(found.tables)
    run.draw(plan, footprint, summaries, job.stage(0.3 if isinstance(found, Findings) else 0.45, 1.0))
    if isinstance(found, Findings):
        for variable in found.variables:
            _note_mismatch(result, variable, f" of {variable.assays.name}" * (len(clean.names) > 1), job)
    return found


def _within_domains(
    settings: GradeSettings,
    run: SimulationRun,
    clean: CleanSamples,
    types: Categories,
    groups: Sequence[Domain],
    prepare: Prepare,
    footprint: Footprint,
    job: Job,
) -> tuple[Plan, DomainFindings]:
    """The targets' domains come from one of three: a map of `codes`, `probabilities`, or realizations of `rocks`."""
    use, targets = settings.domain_use, targets_of(run.result)
    codes, probabilities, rocks = None, None, None
    if use == "auto":
        codes = domains.target_codes(targets, settings.domain, settings.domain_array, types, groups, job)
    if codes is not None:
        _note_unused(settings, (*_OF_PROBABILITIES, *_OF_ROCK_TYPES), "takes the targets' own domains", job)
    elif use in ("auto", "per-realization"):
        rocks = _rock_types(settings, run.result, types, groups, job)
        _note_unused(settings, _OF_PROBABILITIES, "takes the rock types realization by realization", job)
    else:
        simulated = _rock_types(settings, run.result, types, groups, job)
        codes, probabilities = _most_probable(settings, run, simulated, footprint, job.stage(0.3, 0.5))

    def weights(domain: Domain) -> np.ndarray | None:
        return None if probabilities is None else np.sum([probabilities[code] for code in domain.codes], axis=0)

    def covers(domain: Domain) -> np.ndarray:
        if (found := weights(domain)) is not None:
            return found > 0
        return active_targets(targets) if codes is None else np.isin(codes, domain.codes)

    def prepare_domain(own: CleanSamples, own_targets: Targets, model: str, job: Job) -> tuple[Plan, Findings]:
        if np.ptp(own.assays.values, axis=0).max() > 1e-14 * np.abs(own.assays.values).max():
            return prepare(own, own_targets, model, job)
        return Constant(own.names, own.in_own_units()[0], len(own_targets)), Findings()

    done = domains.model_each(
        groups, clean, targets, settings.model, covers, prepare_domain, settings.domain, job.stage(0.5, 1.0)
    )
    plans = []
    for each, plan in done:
        shares = None if (found := weights(each.domain)) is None else found[each.rows]
        plans.append(DomainPlan(each.domain.name, each.domain.codes, plan, each.rows, each.places, shares))
    fixed = codes is not None and probabilities is None
    return WithinDomains(plans, len(targets), rocks), DomainFindings(clean, [each for each, _ in done], fixed)


def _rock_types(
    settings: GradeSettings, result: Result, types: Categories, groups: Sequence[Domain], job: Job
) -> RockTypes:
    """The plan that simulates the domains, as PGSDomains would."""
    use, own = settings.domain_use, job.stage(0.0, 0.3).branch()
    if settings.domain_array or settings.domain in result.target_arrays:
        text = f"The targets' own domains (domain_array) are unused: domain_use is {use}, not auto."
        job.caution(text, "unused-parameter", "domain_array")
    rocks = RockTypeSettings(
        variable=settings.domain,
        rule=settings.domain_rule,
        model=settings.domain_model,
        proportions=settings.domain_proportions,
    )
    weighting = AssaySettings(lengths=settings.lengths if isinstance(settings, AssaySettings) else "auto")
    try:
        found = rock_types.prepare(rocks, weighting, SearchSettings(), result.samples, targets_of(result), own)
    except InputError as error:
        raise InputError(f"Rock types: {error}") from None
    job.add(prefixed("Rock types", (note for note in own.notes if note not in job.notes)))
    job.choices.update({f"{topic}, rock types": text for topic, text in own.choices.items()})
    job.choices["Domains"] = f"{settings.domain}, simulated; {'per-realization' if use == 'auto' else use}"
    if idle := [name for code, name in types.names.items() if all(code not in each.codes for each in groups)]:
        job.caution(
            f"Targets are left blank where they are {', '.join(idle)}, which has no assayed sample, and so are "
            "their summaries; if it is barren, give its rows a grade of 0.",
            "targets-without-samples",
        )
    return found.plan


def _most_probable(
    settings: GradeSettings, run: SimulationRun, rocks: RockTypes, footprint: Footprint, job: Job
) -> tuple[np.ndarray, dict[int, np.ndarray] | None]:
    """The most probable code of each target, and if grades are to be weighted, each code's probability."""
    result, codes, count = run.result, np.array(sorted(rocks.types)), settings.domain_realizations
    size = replace(run.size(replace(footprint, groups=1), 0, job), realizations=count)
    width = MemoryBudget.given(run.settings.memory).batch_stored(size)
    shares = type_shares(rocks, codes, run.settings.seed, count, width, job)
    filled = shares.sum(axis=0) > 0
    if settings.correct_proportions:
        shares[:, filled] = corrected(shares, rocks.target(shares), order=rocks.filled)[:, filled]
        job.choices["Domains"] += ", with corrected proportions"
    likeliest = np.where(filled, codes[rocks.likeliest(shares)], -1)
    name = f"{settings.domain}_most_probable" + "_corrected" * settings.correct_proportions
    result.arrays[name] = np.where(filled, likeliest, np.nan).astype(np.float32)
    result.categories[name] = dict(rocks.types)
    if settings.domain_use == "most-probable":
        return likeliest, None
    job.warn(
        "Weighting the domains' grades smooths them where the rock type is uncertain, so spreads and tonnes above "
        "a cut-off are biased; per-realization does not smooth.",
        "domains-weighted",
    )
    return likeliest, dict(zip(codes.tolist(), shares, strict=True))


def _note_unused(settings: GradeSettings, names: Sequence[str], why: str, job: Job) -> None:
    for name in names:
        if getattr(settings, name) != getattr(GradeSettings, name):
            job.unused(name, f"this run {why}")


def _note_mismatch(result: Result, variable: ModelledVariable, subject: str, job: Job) -> None:
    """Compare the realizations' mean and deviation with the weighted samples', given enough targets to judge."""
    values, name = variable.assays.values, variable.assays.name
    means = result.arrays[f"{name}_mean"]
    means = means[np.isfinite(means)]
    if len(means) < 1000:
        return
    simulated, sampled = means.mean(dtype=np.float64), variable.declustering.mean(values)
    if abs(simulated - sampled) > max(0.05 * abs(sampled), 0.05 * values.std()):
        job.caution(
            f"The realizations{subject} average {simulated:.4g} against the weighted samples' {sampled:.4g}; check "
            "that the targets cover the sampled ground, and the declustering.",
            "targets-mean-differs",
            name,
        )
    spread = np.sqrt(np.nanmean(result.arrays[f"{name}_variance"], dtype=np.float64) + means.var(dtype=np.float64))
    expected = variable.declustering.variance(values) ** 0.5
    if abs(spread - expected) > 0.1 * expected + 1e-6 * abs(sampled):
        job.caution(
            f"The realizations' standard deviation{subject} is {spread:.3g} against the weighted samples' "
            f"{expected:.3g}; check the model, and whether a few extreme samples need capping.",
            "spread-differs",
            name,
        )
