"""How the work of `method="strong"` grows with the size of the numbers, on one fixed matrix.

It counts steps and times nothing. It writes `growth.json` and `docs/growth.png`.
"""

import json
import random
from pathlib import Path
from statistics import mean

import numpy as np
from matplotlib.figure import Figure

import graverfold as gf
from graverfold import theory

DIGITS = (3, 6, 12, 25, 50, 100, 300)
SAMPLES = 20
PICTURE = Path(__file__).parent.parent / "docs" / "growth.png"
MATRIX = gf.nfold([[1, 0, 2, 0], [0, 1, 0, 1]], [[1, 2, 3, 1]], 3).toarray()
TITLES = {
    "lp_subproblems": "LP subproblems",
    "augmentations": "augmentations, built-in oracle",
    "augmentations_by_basis": "augmentations, Graver basis",
}


def random_problem(digits, rng):
    def draw(low):
        return np.array([rng.randint(low, 10**digits) for _ in MATRIX.T], object)

    costs, planted = draw(-(10**digits)), draw(-(10**digits))
    lower, upper = planted - draw(0), planted + draw(0)
    return gf.Problem(costs, MATRIX.astype(object), MATRIX @ planted, lower=lower, upper=upper)


def counts(problem, from_basis):
    found, optima = {}, set()
    for key, oracle in (("augmentations", None), ("augmentations_by_basis", from_basis)):
        result = gf.solve(problem, method="strong", oracle=oracle)
        assert result.status == "optimal"
        optima.add(result.objective)
        found[key] = result.stats["feasibility_augmentations"] + result.stats["augmentations"]
    assert len(optima) == 1
    return found | {"lp_subproblems": result.stats["lp_subproblems"]}


def plot(rows):
    figure = Figure(figsize=(9, 3), dpi=100, layout="constrained")
    for axes, (key, title) in zip(figure.subplots(1, 3), TITLES.items(), strict=True):
        values = [[run[key] for run in row["runs"]] for row in rows]
        band = [list(map(extreme, values)) for extreme in (min, max)]
        axes.fill_between(DIGITS, *band, color="#0072b2", alpha=0.15, lw=0, label="least to most")
        axes.plot(DIGITS, list(map(mean, values)), "o-", color="#0072b2", label="mean")
        axes.set(xscale="log", ylim=(0, 1.3 * max(band[1])))
        axes.set_title(title, fontsize=10)
        axes.set_xticks(DIGITS, map(str, DIGITS))
        axes.minorticks_off()
        axes.yaxis.get_major_locator().set_params(integer=True)
        axes.spines[["top", "right"]].set_visible(False)
    figure.supxlabel("digits in costs, bounds and right-hand sides", fontsize=10)
    figure.legend(
        *axes.get_legend_handles_labels(), loc="outside upper center", ncols=2, frameon=False
    )
    return figure


def test_the_counts_level_off(pytestconfig):
    rng = random.Random(pytestconfig.getoption("seed"))
    from_basis = theory.basis_oracle(gf.graver_basis(MATRIX))
    rows = [
        {
            "digits": digits,
            "runs": [counts(random_problem(digits, rng), from_basis) for _ in range(SAMPLES)],
        }
        for digits in DIGITS
    ]
    out = pytestconfig.getoption("out")
    out.mkdir(parents=True, exist_ok=True)
    (out / "growth.json").write_text(json.dumps({"matrix": MATRIX.tolist(), "sizes": rows}))
    plot(rows).savefig(PICTURE, metadata={"Software": None}, pil_kwargs={"optimize": True})
    for key in TITLES:
        work = {row["digits"]: mean(run[key] for run in row["runs"]) for row in rows}
        assert work[300] <= 2 * mean(work[digits] for digits in DIGITS[:4])
