from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import graverfold as gf
from graverfold.structure.graphs import dual_graph, primal_graph
from graverfold.structure.hard import doubling_matrix, subset_sum_program
from graverfold.structure.treewidth import tree_decomposition


@settings(max_examples=40)
@given(st.lists(st.integers(0, 40), max_size=5), st.integers(0, 70))
def test_the_program_is_feasible_exactly_if_a_subset_has_the_sum(numbers, target):
    problem = subset_sum_program(numbers, target)
    assert np.abs(problem.A.data).max(initial=0) <= 2
    assert tree_decomposition(dual_graph(problem)).width <= 3
    sums = {sum(subset) for subset in product(*((0, number) for number in numbers))}
    result = gf.solve(problem)
    assert result.status == ("optimal" if target in sums else "infeasible")
    if target in sums:
        assert result.x[: len(numbers)] @ numbers == target


def test_the_numbers_may_be_of_any_size():
    numbers = [2**70 + 1, 5, 2**65]
    assert gf.solve(subset_sum_program(numbers, 2**70 + 6)).x[:3].tolist() == [1, 1, 0]


@pytest.mark.parametrize("n", [2, 3, 10, 70])
def test_paths_have_exponential_graver_elements(n):
    A = doubling_matrix(n)
    assert max(tree_decomposition(graph(A)).width for graph in (primal_graph, dual_graph)) == 1
    assert np.abs(gf.graver_basis(A)).tolist() == [[2**j for j in range(n)]]


def test_bad_arguments_are_named():
    with pytest.raises(ValueError, match=r"numbers\[1\] is negative"):
        subset_sum_program([1, -1], 0)
    with pytest.raises(ValueError, match="at least 2"):
        doubling_matrix(1)
