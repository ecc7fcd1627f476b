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

DIGITS = (3, 6, 12, 25, 50, 100, 200, 300)
SAMPLES = 20
PICTURE = Path(__file__).parent.parent / "docs" / "growth.png"

# An n-fold matrix of five bricks, with two linking rows and one row of each brick's own.
MATRIX = np.vstack(
    [np.tile([[1, 0, 2, 0], [0, 1, 0, 1]], 5), np.kron(np.eye(5, dtype=int), [1, 2, 3, 1])]
)


def random_problem(digits, rng):
    def draw(low):
        return np.array([rng.randint(low, 10**digits) for _ in MATRIX.T], object)

    costs, planted = draw(-(10**digits)), draw(-(10**digits))
    lower, upper = planted - draw(0), planted + draw(0)
    return gf.Problem(costs, MATRIX.astype(object), MATRIX @ planted, lower=lower, upper=upper)


def counts(problem):
    result = gf.solve(problem, method="strong")
    assert (result.status, result.objective) == ("optimal", gf.solve(problem).objective)
    stats = result.stats
    return {
        "lp_subproblems": stats["lp_subproblems"],
        "augmentations": stats["feasibility_augmentations"] + stats["augmentations"],
    }


def plot(rows):
    figure = Figure(figsize=(8, 3.2), dpi=100, layout="constrained")
    titles = {"lp_subproblems": "LP subproblems", "augmentations": "augmentations"}
    for axes, (key, title) in zip(figure.subplots(1, 2), titles.items(), strict=True):
        values = [[run[key] for run in row["runs"]] for row in rows]
        band = [list(map(extreme, values)) for extreme in (min, max)]
        axes.fill_between(DIGITS, *band, color="#0072b2", alpha=0.15, lw=0, label="least to most")
        axes.plot(DIGITS, list(map(mean, values)), "o-", color="#0072b2", label="mean")
        axes.set(xscale="log", xlabel="digits in costs, bounds and right-hand sides", ylabel=title)
        axes.set_xticks(DIGITS, map(str, DIGITS))
        axes.minorticks_off()
        axes.set_ylim(0, 1.2 * max(band[1]))
        axes.yaxis.get_major_locator().set_params(integer=True)
        axes.spines[["top", "right"]].set_visible(False)
    figure.legend(
        *axes.get_legend_handles_labels(), loc="outside upper center", ncols=2, frameon=False
    )
    return figure


def test_the_counts_level_off(pytestconfig):
    rng = random.Random(pytestconfig.getoption("seed"))
    rows = [
        {
            "digits": digits,
            "runs": [counts(random_problem(digits, rng)) for _ in range(SAMPLES)],
        }
        for digits in DIGITS
    ]
    out = pytestconfig.getoption("out")
    out.mkdir(parents=True, exist_ok=True)
    (out / "growth.json").write_text(json.dumps({"matrix": MATRIX.tolist(), "sizes": rows}))
    plot(rows).savefig(PICTURE, metadata={"Software": None}, pil_kwargs={"optimize": True})
    for key in ("lp_subproblems", "augmentations"):
        work = {row["digits"]: mean(run[key] for run in row["runs"]) for row in rows}
        assert work[300] <= 1.5 * work[50]
