"""Work shared between threads is done once, and its results keep their order."""

from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from graverfold.kernels.budget import Budget
from graverfold.kernels.sweep import WORTH_THREADS, sweep_rows, together


@given(st.lists(st.sampled_from([0, 0, 1, 7, WORTH_THREADS]), max_size=60), st.integers(1, 4))
def test_each_row_is_visited_once(lengths, threads):
    visited, indptr = [], np.cumsum([0, *lengths])
    sweep_rows(lambda *ends: visited.extend(range(*ends)), indptr, Budget(threads=threads))
    assert sorted(visited) == list(range(len(lengths)))


@pytest.mark.parametrize("size", [0, WORTH_THREADS])
def test_jobs_keep_their_order_and_their_errors(size):
    jobs = [partial(divmod, 12, k) for k in range(9)]
    assert together(Budget(threads=3), size, *jobs[1:]) == [divmod(12, k) for k in range(1, 9)]
    with pytest.raises(ZeroDivisionError):
        together(Budget(threads=3), size, *reversed(jobs))
