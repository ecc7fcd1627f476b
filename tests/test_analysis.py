"""The separator tree, `analyze`, and `solve(structure=...)`."""

from dataclasses import asdict

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st

import graverfold as gf
from benchmarks import models
from benchmarks.families import OPTIMA, instance
from graverfold.kernels import separators
from graverfold.kernels.budget import Budget
from graverfold.structure.separators import separator_tree
from tests.trees import random_program


@given(st.integers(0, 2**32), st.sampled_from(["r", "c", "b", "rr", "rc", "cr", "cc", "rcr"]))
def test_each_entry_lies_on_one_path_from_the_root(seed, nesting):
    matrix = random_program(seed, nesting, fan=4).matrix
    tree = separator_tree(matrix)
    ends = np.sort([tree.row_node[matrix.rows], tree.column_node[matrix.indices]], axis=0)
    assert (ends[1] < tree.after[ends[0]]).all()
    assert sorted(tree.row_order) == list(range(matrix.shape[0]))
    assert sorted(tree.column_order) == list(range(matrix.shape[1]))
    assert (np.diff(tree.column_node[tree.column_order]) >= 0).all()


@pytest.mark.parametrize("nesting", ["r", "b", "rr", "rc", "cr", "cc", "rcr"])
def test_threads_find_the_same_tree(nesting, monkeypatch):
    matrices = [random_program(seed, nesting, fan=7).matrix for seed in range(4)]
    in_turn = [separator_tree(matrix, Budget(threads=1)) for matrix in matrices]
    monkeypatch.setattr(separators, "WORTH_THREADS", 0)
    for matrix, expected in zip(matrices, in_turn, strict=True):
        np.testing.assert_equal(asdict(separator_tree(matrix, Budget(threads=3))), asdict(expected))


@pytest.mark.parametrize(
    ("family", "expected"),
    [
        ("nfold", {"kind": "n-fold", "linking_rows": 3, "depth": 1}),
        ("choice", {"kind": "n-fold", "linking_rows": 3, "blocks": 400}),
        ("schedule", {"linking_rows": 4, "blocks": 400, "distinct_blocks": 1}),
        ("tables", {"kind": "n-fold", "linking_rows": 9, "blocks": 400}),
        ("treefold", {"kind": "tree-fold", "linking_rows": 2, "depth": 2, "blocks": 400}),
        ("twostage", {"kind": "two-stage", "linking_columns": 3, "blocks": 400}),
        ("multistage", {"kind": "multi-stage", "linking_columns": 2}),
        ("banded", {"kind": "bounded treewidth", "width": 4}),
    ],
)
def test_families_are_found_when_shuffled(family, expected):
    problem = instance(family, 400).problem()
    structure = gf.analyze(problem)
    assert {key: structure.summary()[key] for key in expected} == expected
    assert structure.easy
    assert structure.kind in str(structure)


@pytest.mark.parametrize("family", OPTIMA)
def test_solving_with_the_structure_found(family):
    problem = instance(family, 200).problem()
    assert gf.solve(problem, structure=gf.analyze(problem)).objective == OPTIMA[family][200]


def test_four_block():
    structure = gf.analyze(models.fourblock())
    assert structure.kind == "4-block n-fold"
    assert (len(structure.linking_rows), len(structure.linking_columns)) == (1, 2)


def test_a_stray_block_does_not_hide_the_linking_rows():
    A = sp.block_diag([gf.nfold([[1, 2]], [[3, 1]], 50), [[1, 1]]])
    assert gf.analyze(A).linking_rows.tolist() == [0]
    assert gf.analyze(A).blocks == 51


def test_independent_programs_are_said_to_be():
    A = sp.block_diag([gf.nfold([[1, 2]], [[3, 1]], 50)] * 2)
    assert gf.analyze(A).kind == "independent parts, n-fold within"


def test_a_dense_program_looks_hard():
    A = np.random.default_rng(0).integers(1, 100, (30, 60))
    assert not gf.analyze(A).easy
    assert not gf.analyze(gf.Problem([1] * 60, A, A.sum(axis=1) // 2, upper=1)).easy


def test_the_users_labels():
    A = gf.nfold([[1, 2]], [[3, 1]], 3)
    names = {"variable_names": list("abcdef"), "row_names": ["total", "one", "two", "three"]}
    problem = gf.Problem([1, 2, 3, 4, 5, 6], A, [13, 6, 6, 6], **names)
    columns = [0, 0, 1, 1, 2, 2]
    for rows in ([-1, 0, 1, 2], [-1, -1, 1, 2], [-1] * 4):
        labels = gf.Structure.from_labels(rows=rows, columns=columns)
        assert gf.solve(problem, structure=labels).objective == gf.solve(problem).objective
        assert len(gf.analyze(problem, structure=labels).linking_rows) == rows.count(-1)
    with pytest.raises(ValueError, match=r"A\[2, 2\]: row 'two' is in block 0, and variable 'c'"):
        gf.solve(problem, structure=gf.Structure.from_labels(rows=[-1, 0, 0, 2], columns=columns))
    with pytest.raises(ValueError, match="labels 2 rows"):
        gf.solve(problem, structure=gf.Structure.from_labels(rows=[-1, 0], columns=columns))
    with pytest.raises(ValueError, match=r"rows\[1\] is -2"):
        gf.Structure.from_labels(rows=[0, -2], columns=columns)
