import math
from collections import Counter
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tiercut import InputError, nmi, reduced_mutual_information, size_entropy

PAIRS = st.lists(st.tuples(st.integers(0, 3), st.sampled_from("abc")), min_size=1, max_size=30)


def entropy(labels):
    return -sum(n / len(labels) * math.log2(n / len(labels)) for n in Counter(labels).values())


@given(PAIRS)
def test_entropy_and_nmi_follow_their_definitions(pairs):
    first, second = zip(*pairs, strict=True)
    apart = entropy(first) + entropy(second)
    assert size_entropy(np.array(first)) == pytest.approx(entropy(first))
    expected = 2 * (apart - entropy(pairs)) / apart if apart else 1
    assert nmi(first, second) == pytest.approx(expected, abs=1e-12)


def exact_reduced_information(table):
    """With the tables counted one by one. `table` has two rows."""
    rows, columns, total = table.sum(axis=1), table.sum(axis=0), table.sum()
    count = sum(sum(top) == rows[0] for top in product(*(range(c + 1) for c in columns)))

    def log_factorials(values):
        return sum(math.log2(math.factorial(value)) for value in values)

    shared = log_factorials([total, *table.flat]) - log_factorials([*rows, *columns])
    return (shared - math.log2(count)) / total


@pytest.mark.parametrize(
    "table", [[[30, 0, 2], [1, 25, 20]], [[10, 10, 10], [10, 10, 10]], [[40, 3], [5, 12]]]
)
def test_reduced_information_is_close_to_the_exact_count(table):
    table = np.array(table)
    first, second = np.repeat(np.indices(table.shape).reshape(2, -1), table.ravel(), axis=1)
    expected = exact_reduced_information(table)
    assert reduced_mutual_information(first, second) == pytest.approx(expected, abs=0.005)
    assert reduced_mutual_information(second, first) == pytest.approx(expected, abs=0.005)


def test_reduced_information_gives_nothing_for_trivial_or_random_partitions():
    rng = np.random.default_rng(0)
    truth, noise = rng.integers(0, 3, 600), rng.integers(0, 60, 600)
    assert nmi(truth, noise) > 0.02
    assert reduced_mutual_information(truth, noise) < 0
    assert reduced_mutual_information(truth, range(600)) == 0
    assert reduced_mutual_information(truth, [7] * 600) == pytest.approx(0, abs=1e-12)


def test_mappings_are_matched_by_key():
    assert nmi({"a": 0, "b": 0, "c": 1}, {"c": "x", "a": "y", "b": "y"}) == 1


@pytest.mark.parametrize(
    ("first", "second", "message"),
    [
        ([0, 1], [0], "2 and 1 nodes"),
        ([], [], "at least one node"),
        ({"a": 0}, [0], "two mappings or two sequences"),
        ({"a": 0}, {"a": 0, "b": 1}, "the node 'b'"),
        (np.zeros((2, 2)), [0, 1], "shape"),
    ],
)
def test_partitions_that_do_not_match_are_refused(first, second, message):
    with pytest.raises(InputError, match=message):
        nmi(first, second)
