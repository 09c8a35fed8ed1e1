from itertools import combinations_with_replacement

import numpy as np
import pytest

from orecast import Samples, datasets
from orecast.compute.job import Job
from orecast.rocks.logs import collect_logs
from orecast.rocks.order import best_in_order, find_order


def found(holes):
    """The layers of holes that are given as text, a letter for each sample from the top."""
    coords = [(50 * number, 0, -depth) for number, hole in enumerate(holes) for depth in range(len(hole))]
    logs = collect_logs(Samples(np.array(coords), {"rock": list("".join(holes))}), "rock", "none", Job())
    order = find_order(logs)
    return order and "".join(logs.names[each] for each in order.layers)


def test_the_best_layers_in_order_are_those_of_a_full_search():
    gains, chosen = np.random.RandomState(0).rand(60, 4).astype(np.float32), np.empty(60, np.int64)
    best_in_order(gains, np.arange(0, 61, 6), chosen)
    for column, picked in zip(gains.reshape(10, 6, 4), chosen.reshape(10, 6), strict=True):
        paths = combinations_with_replacement(range(4), 6)
        assert tuple(picked) == max(paths, key=lambda path: column[range(6), path].sum())


@pytest.mark.parametrize(
    ("holes", "layers"),
    [
        (["cccaaaabbb"] * 6, "cab"),
        (["cccaaaabbb"] * 4, None),
        (["dddaaa", "aaaccc", "cccbbb", "aaabbb"] * 3, "dacb"),
        (["aaaaabbbbb"] * 19 + ["abaaaaaaab"], "ab"),
        (["aaaaaabbbbbb"] * 6 + ["axaaaabbbbbb", "aaaaaabbbxbb", "aaaaaabbxbbb", "aaxaaabbbbbb"], "ab"),
        (["aaabbbaaa"] * 10, None),
        (["aaaabbbb", "bbbbaaaa"] * 5, None),
        (["aaaa", "bbbb"] * 10, None),
    ],
    ids=["plain", "few holes", "no hole has all", "an error", "boulders", "a seam", "no order", "side by side"],
)
def test_an_order_is_found_only_where_there_is_one(holes, layers):
    assert found(holes) == layers


def test_layers_that_interfinger_keep_no_order():
    assert find_order(collect_logs(datasets.synthetic_laterite(), "Rock", "auto", Job())) is None
