"""Whole solves of programs whose answers are known."""

import csv
from fractions import Fraction

import pytest

import graverfold as gf
from benchmarks.families import OPTIMA, instance
from benchmarks.models import MODELS


@pytest.mark.parametrize("family", OPTIMA)
def test_families(family):
    result = gf.solve(instance(family, 1000).problem())
    assert result.status == "optimal"
    assert result.objective == result.bound == OPTIMA[family][1000]


@pytest.mark.parametrize("name", MODELS)
def test_other_models_are_proved(name):
    assert gf.solve(MODELS[name](40), time_limit=60).status == "optimal"


@pytest.mark.parametrize("tier", ["rows", "columns", "mixed"])
def test_public_files(data, tier):
    lines = (data / "index.tsv").read_text().splitlines()
    answers = {
        e["file"]: e["answer"] for e in csv.DictReader(lines, delimiter="\t") if e["tier"] == tier
    }
    assert answers
    for file, answer in answers.items():
        result = gf.solve(gf.read(data / file))
        if answer == "infeasible":
            assert result.status == "infeasible", file
        else:
            assert (result.status, result.objective) == ("optimal", Fraction(answer)), file
