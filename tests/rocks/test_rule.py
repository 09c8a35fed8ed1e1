import random

import numpy as np
import pytest
from scipy.special import ndtr

from orecast import InputError
from orecast.compute.job import Job
from orecast.rocks.proposal import boxes, propose_rule, touching
from orecast.rocks.rule import Rule, fields_in, relabelled, split, types_in
from orecast.rocks.rule_text import parse_rule, rule_text

NAMES = ("soil", "Não Recuperado", "=1+1", 'a "b"', "waste, fresh", "ore (low)", "field1", "field2(", "7", '"', ")")
PIECES = ("field1(", "field2(", "FIELD 3 (", "field0(", "field99999(", "(", ")", ")", ",", ",", '"', '""', " ")
PIECES += ("\n", "\0", "a", "b", "c", "A", "1e999", "9" * 400, "٣", "²", "\u200b", "\ud800", "-", ".", "nan")


def any_rule(chance, types):
    def grown(types):
        if len(types) == 1:
            return types[0]
        cut = chance.randrange(1, len(types))
        return split(chance.randrange(4), grown(types[:cut]), grown(types[cut:]))

    rule = grown(chance.sample(range(types), types))
    return relabelled(rule, {old: new for new, old in enumerate(sorted(fields_in(rule)))})


def test_any_rule_comes_back_from_its_text():
    chance = random.Random(0)
    for _ in range(500):
        names = chance.sample(NAMES, chance.randint(1, len(NAMES)))
        rule = any_rule(chance, len(names))
        assert parse_rule(rule_text(rule, names), names, Job(1)) == rule


def test_any_other_text_is_a_whole_rule_or_an_input_error():
    chance, read = random.Random(0), 0
    for _ in range(8000):
        pieces = list(rule_text(any_rule(chance, 3), "abc"))
        for _ in range(chance.choice((1, 1, 2, 10))):
            at = chance.randint(0, len(pieces))
            pieces[at : at + chance.randrange(3)] = chance.choices(PIECES, k=chance.randrange(3))
        try:
            rule = parse_rule("".join(pieces), "abc", Job(1))
        except InputError as error:
            assert "; " in str(error) and "\n" not in str(error)
        else:
            read += 1
            assert sorted(types_in(rule)) == [0, 1, 2] and sorted(fields_in(rule)) == list(range(Rule(rule, 3).fields))
    assert read > 100


@pytest.mark.parametrize("piece", ["field1(", '"', " ", '"a""', "field ", "a,", ")"])
def test_a_very_long_text_is_refused(piece):
    with pytest.raises(InputError):
        parse_rule("field1(" + piece * 100_000 + "(", "ab", Job(1))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("field1(a, b", "at its end"),
        ("field1(a, b, A)", "twice"),
        ("field1(a, bb)", "no place for 'b', and no sample is 'bb'"),
        ("field2(a, b)", "does not cut field1"),
        ("field9(a, b)", "from 1 to 8"),
    ],
)
def test_a_mistake_is_named(text, words):
    with pytest.raises(InputError, match=words):
        parse_rule(text, "ab", Job(1))


def test_a_type_that_no_sample_has_is_left_out():
    job = Job(1)
    assert parse_rule(" Field1( B ,field2(c, a))", "ab", job) == split(0, 1, 0)
    assert "'c'" in job.notes[0]


def test_each_box_has_its_proportion():
    chance = random.Random(1)
    for seed in range(50):
        rule, shares = Rule(any_rule(chance, 7), 7), np.random.RandomState(seed).dirichlet(np.ones(7))
        shares[:2] = 0, shares[:2].sum()
        thresholds = np.repeat(rule.thresholds(shares[None]), 7, axis=0)
        sides = [np.diff(ndtr(rule.intervals(thresholds, np.arange(7), field))) for field in range(rule.fields)]
        assert np.allclose(np.prod(sides, axis=0).ravel(), shares, atol=1e-6)


@pytest.mark.parametrize(
    "text", ["field1(c, a, d, b)", "field1(d, field2(b, a, c))", "field1(a, field2(b, field3(c, d)))"]
)
def test_the_proposal_keeps_apart_just_the_types_that_never_meet(text):
    shares = np.array([0.4, 0.3, 0.2, 0.1])
    rule, contacts = parse_rule(text, "abcd", Job(1)), np.zeros((4, 4), int)
    # Pairs of neighbours, in fields that are not equally rough.
    upper, noise = np.random.RandomState(0).normal(size=(2, 5000, 3))
    angles = np.array([0.2, 0.3, 0.15])
    levels = ndtr([upper, upper * np.cos(angles) + noise * np.sin(angles)])
    found = boxes(rule, shares.tolist(), 3).items()
    types = sum(each * ((levels > box[::2]) & (levels <= box[1::2])).all(axis=2) for each, box in found)
    np.add.at(contacts, tuple(types[:, types[0] != types[1]]), 1)
    proposed = propose_rule(contacts + contacts.T, shares, 3, Job(1))
    assert np.array_equal(touching(proposed, shares), touching(rule, shares))
