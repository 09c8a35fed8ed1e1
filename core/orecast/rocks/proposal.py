"""Proposing the rule whose contacts are most like those seen between neighbouring samples.

Two types touch about as often as their boxes share an edge, weighted by the Gaussian density there and by how rough the
field across that edge is. Types that share no edge meet only by skipping others between two samples.
"""

from collections.abc import Iterator

import numpy as np
from scipy.special import ndtri

from orecast.compute.job import Job
from orecast.rocks.rule import Cut, Part, fields_in, relabelled, split, types_in, walk, without

# The commonest types are rearranged until no move helps. The others are placed once.
_REARRANGED = 8
# What a field must add to the logarithm of the likelihood.
_PRICE = 2.0
# The deviation that is expected among the logarithms of the fields' rates of contacts.
_RATE_SPREAD = 0.5


def propose_rule(contacts: np.ndarray, proportions: np.ndarray, fields: int, job: Job) -> Part:
    """The rule that best fits the contacts, with at most `fields` fields, numbered as they are first cut."""
    order = np.argsort(-np.round(proportions, 12), kind="stable").tolist()

    def best(rules: list[Part]) -> Part:
        job.advance(0.0)
        rules = list(
            dict.fromkeys(relabelled(rule, {old: new for new, old in enumerate(fields_in(rule))}) for rule in rules)
        )
        prices = _PRICE * np.array([len(fields_in(rule)) for rule in rules])
        return rules[int(np.argmax(np.round(_fits(rules, contacts, proportions) - prices, 4)))]

    rule: Part = order[0]
    for count, newcomer in enumerate(order[1:], 2):
        rule = best(list(_placings(rule, newcomer, fields)))
        for _ in range(4 if count <= _REARRANGED else 0):
            assert isinstance(rule, Cut)  # nosec: for the type checker
            _, *parts = walk(rule)
            moved = best([rule, *(each for part in parts for each in _placings(without(rule, part), part, fields))])
            if moved == rule:
                break
            rule = moved
    return rule


def touching(rule: Part, proportions: np.ndarray) -> np.ndarray:
    """For each two types, whether the rule lets them touch at these proportions."""
    first, second = np.triu_indices(len(proportions), 1)
    touch = np.eye(len(proportions), dtype=bool)
    touch[first, second] = _edges([rule], proportions, first, second)[0].any(axis=0)
    return touch | touch.T


def boxes(rule: Part, proportions: list[float], fields: int) -> dict[int, list[float]]:
    """For each type, the cumulative probabilities between which it lies: low and high for each field in turn."""
    found = {}

    def mass(part: Part) -> float:
        return sum(map(mass, part.parts)) if isinstance(part, Cut) else proportions[part]

    def cut(part: Part, box: list[float], whole: float) -> None:
        if not isinstance(part, Cut):
            found[part] = box
            return
        at = 2 * part.field
        low, side = box[at], box[at + 1] - box[at]
        for each in part.parts:
            own = mass(each)
            cut(each, [*box[:at], low, low := low + side * own / whole, *box[at + 2 :]], own)

    cut(rule, [0.0, 1.0] * fields, mass(rule))
    return found


def _placings(rule: Part, newcomer: Part, fields: int) -> Iterator[Part]:
    """Every way to cut a place for `newcomer` beside the rule or one of its parts."""
    for field in range(fields):
        yield split(field, rule, newcomer)
        yield split(field, newcomer, rule)
    if isinstance(rule, Cut):
        for place, part in enumerate(rule.parts):
            for grown in _placings(part, newcomer, fields):
                yield split(rule.field, *rule.parts[:place], grown, *rule.parts[place + 1 :])


def _edges(rules: list[Part], proportions: np.ndarray, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """For each rule, field and pair of types (places in the sorted list of the rules' types), their shared edge."""
    fields = max(max(fields_in(rule), default=0) for rule in rules) + 1
    shares = proportions.tolist()
    sides = np.array([[box for _, box in sorted(boxes(rule, shares, fields).items())] for rule in rules])
    low, high = sides[..., 0::2].transpose(0, 2, 1), sides[..., 1::2].transpose(0, 2, 1)
    density = np.exp(-0.5 * ndtri(np.minimum(high, 1)) ** 2) / np.sqrt(2 * np.pi)
    overlaps = np.minimum(high[..., first], high[..., second]) - np.maximum(low[..., first], low[..., second])
    abutting = np.abs(overlaps) < 1e-13
    # Boxes that abut across two fields share only a corner.
    edge = np.where(abutting, 1.0, np.maximum(overlaps, 0)).prod(axis=1) * (abutting.sum(axis=1) == 1)
    below = high[..., first] < high[..., second]
    return abutting * edge[:, None] * np.where(below, density[..., first], density[..., second])


def _fits(rules: list[Part], contacts: np.ndarray, proportions: np.ndarray) -> np.ndarray:
    """For each rule, the Poisson log-likelihood of the contacts, at the best rates for its fields and for skipping."""
    types = np.sort(types_in(rules[0]))
    first, second = np.triu_indices(len(types), 1)
    shares = proportions[types] / proportions[types].sum()
    edges = _edges(rules, proportions, first, second)
    skips = shares[first] * shares[second] * np.where(edges.any(axis=1), 0.01, 1.0)
    counts, measures = contacts[types[first], types[second]], np.concatenate([edges, skips[:, None]], axis=1)
    totals, seen = measures.sum(axis=2), counts > 0
    measures = measures[..., seen]
    # Skipping counts double, or a rule could put every contact down to it at no cost.
    totals[:, -1] *= 2
    rates = np.ones(totals.shape)
    for _ in range(15):
        expected = np.einsum("rf,rfp->rp", rates, measures)
        rates = rates * np.einsum("rfp,rp->rf", measures, counts[seen] / expected) / np.maximum(totals, 1e-300)
    fits = (counts[seen] * np.log(np.einsum("rf,rfp->rp", rates, measures))).sum(axis=1)
    # Else a rule could let types touch that never do, across a field whose rate is zero.
    cut = totals[:, :-1] > 0
    logs = np.log(rates[:, :-1] + 0.5 / np.where(cut, totals[:, :-1], 1))
    return fits - np.var(logs, axis=1, where=cut) * cut.sum(axis=1) / (2 * _RATE_SPREAD**2)
