"""Setting up direct sequential simulation, with a histogram and a model for each group of realizations."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from orecast.compute.job import Job
from orecast.fitting.grades import rank_scores
from orecast.simulation.dss import DirectSequential, HardData
from orecast.simulation.histogram import Histogram
from orecast.simulation.plan import Method
from orecast.simulation.resampling import ByGroup, HoleBootstrap
from orecast.steps.search import SearchRule
from orecast.steps.uncertainty import MODELS, Doubts, Fan
from orecast.transforms.decluster import Declustering
from orecast.transforms.normal_score import NormalScores
from orecast.variogram.model import Model

# A group's histogram is the middle one of so many, so that the few groups span them evenly.
_CANDIDATES = 15
# The tables of draws need a highest grade. Ending the tail this far on in the score gives it about the right mean.
_TAIL_END = 0.6


def direct_method(
    build: Callable[[HardData, NormalScores, Job], DirectSequential],
    rule: SearchRule,
    weights: Declustering,
    transform: NormalScores,
    model: Model,
    proportional: bool,
    doubts: Doubts,
    job: Job,
) -> tuple[Method, Fan]:
    """`build` makes the method for one histogram and model."""
    assays, informing = rule.drilling.assays, rule.assays
    if rule.with_lent is not None:
        # No draw can lie outside the domain's own histogram, so neither may a grade that another domain lends.
        informing = replace(informing, values=informing.values.clip(assays.values.min(), assays.values.max()))

    def method(weights: Declustering, transform: NormalScores, model: Model, job: Job) -> DirectSequential:
        mean, deviation = weights.mean(assays.values), weights.variance(assays.values) ** 0.5
        return build(HardData(informing, mean, deviation, Histogram(transform, proportional), model), transform, job)

    if not doubts.histogram:
        return method(weights, transform, model, job), Fan([model], None)
    models = doubts.models(rule.drilling, rank_scores(assays.values), model, job)
    bootstrap = HoleBootstrap(replace(assays, holes=rule.drilling.search_holes), weights.weights, model)
    order, opened = np.argsort(transform.scores, kind="stable"), transform.with_open_tail()
    drawn = [bootstrap.draw(doubts.seed, number, order) for number in range(MODELS * _CANDIDATES)]
    ranked = np.argsort([np.sum(own * assays.values) for own, _ in drawn], kind="stable")
    methods = []
    # In the order in which they were drawn, which is a random one.
    for group, number in enumerate(np.sort(ranked[_CANDIDATES // 2 :: _CANDIDATES]).tolist()):
        own, tail = drawn[number]
        top = max(transform.values[-1], float(opened.beyond(_TAIL_END * tail)))
        varied = replace(transform.reweighted(own), values=np.r_[transform.values[:-1], top])
        methods.append(method(Declustering(own), varied, models[group % len(models)], job.branch() if group else job))
    return ByGroup(methods, methods[0].groups), Fan(models, bootstrap, grouped=True)
