from unittest.mock import patch

import numpy as np
import pytest
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st

from tiercut_solvers import convert
from tiercut_solvers.errors import InputError

ENTRIES = st.tuples(st.integers(0, 4), st.integers(0, 4), st.integers(0, 2))


def summed(graph):
    dense = np.zeros((5, 5))
    np.add.at(dense, (graph.tail, graph.head), graph.weight)
    return dense


@settings(max_examples=300)
@given(
    st.lists(ENTRIES, min_size=1),
    st.lists(ENTRIES, max_size=2),
    st.sampled_from([bool, np.uint8, np.int64, np.float32]),
    st.sampled_from(["csr", "csc", "coo", "unsorted"]),
)
def test_the_compiled_test_agrees_with_the_transpose(mirrored, extra, dtype, layout):
    entries = mirrored + [(column, row, value) for row, column, value in mirrored] + extra
    rows, columns, values = np.array(sorted(entries, key=lambda entry: entry[0])).T
    first = np.searchsorted(rows, range(6))
    matrix = scipy.sparse.csr_array((values.astype(dtype), columns, first), shape=(5, 5))
    if layout != "unsorted":
        matrix.sum_duplicates()
        matrix = matrix.asformat(layout)
    expected = convert.as_graph(matrix.copy(), ignore_direction=True)
    with patch.object(convert, "_MANY_ENTRIES", 1):
        graph = convert.as_graph(matrix, ignore_direction=True)
    assert graph.directed == expected.directed
    assert np.array_equal(summed(graph), summed(expected))


def test_a_large_symmetric_matrix_still_has_its_weights_checked():
    matrix = scipy.sparse.diags_array([-1.0, -1.0], offsets=[-1, 1], shape=(60_000, 60_000))
    with pytest.raises(InputError, match="59,999 negative weights, such as on 0 -> 1"):
        convert.as_graph(matrix, ignore_direction=True)
