"""What counts as a fault, and the trial of one seed."""

import random
import traceback
from contextlib import nullcontext
from dataclasses import dataclass, replace
from unittest import mock

import graverfold as gf
from graverfold.search import tree
from tests.campaign import oracles
from tests.campaign.generators import generate
from tests.campaign.variants import variant

TIME_LIMIT = 20


class Fault(Exception):
    """`kind` stays the same while a case is shrunk."""

    def __init__(self, case, kind, detail=""):
        super().__init__(f"{kind} {detail}")
        self.case, self.kind = case, kind


@dataclass(frozen=True)
class Answer:
    """A checked point, and the highest bound that was claimed on the way to it."""

    status: str
    x: list | None
    bound: object


def answer(case, time_limit=TIME_LIMIT):
    """Solve, and check all that the result claims and can show."""
    events, options = [], case.options | {"time_limit": time_limit}
    idle = mock.patch.object(tree, "attempt", lambda *_: None)
    try:
        with nullcontext() if case.kernels else idle:
            result = gf.solve(case.problem(), callback=events.append, **options)
    except Exception as error:
        place = traceback.extract_tb(error.__traceback__)[-1]
        kind = f"{type(error).__name__} in {place.name}"
        lines = traceback.format_exception(error, limit=-4, chain=False)
        raise Fault(case, kind, "".join(lines)) from error
    status = str(result.status)
    if status not in ("optimal", "infeasible", "unbounded"):
        raise Fault(case, "unfinished", f"{status} {dict(result.stats)}")
    x = None if result.x is None else result.x.tolist()
    if (x is None) != (status == "infeasible") or (x is not None and not case.is_feasible(x)):
        raise Fault(case, "infeasible point", f"{status} {x}")
    if status == "optimal" and not result.objective == result.bound == case.sense * case.cost(x):
        raise Fault(case, "wrong value", f"{result}")
    if status == "unbounded" and not case.is_improving_ray(result.ray.tolist()):
        raise Fault(case, "wrong ray", f"{result.ray}")
    for event in events:
        if event.kind == "incumbent" and not case.is_feasible(event.x.tolist()):
            raise Fault(case, "infeasible incumbent", f"{event}")
    bounds = [case.sense * e.bound for e in [*events, result] if e.bound is not None]
    if bounds and status == "unbounded":
        raise Fault(case, "bound on an unbounded program", f"{max(bounds)}")
    return Answer(status, x, max(bounds, default=None))


def challenge(case, ours, rivals):
    """No feasible point may beat the answer, or any bound that was reported."""
    for x in [*rivals, ours.x]:
        if x is None or ours.status == "unbounded" or not case.is_feasible(x):
            continue
        if ours.status == "infeasible":
            raise Fault(case, "wrongly infeasible", f"{x} is feasible")
        if case.cost(x) < ours.bound:
            kind = "wrong bound" if x is ours.x else "not optimal"
            raise Fault(case, kind, f"{x} costs {case.cost(x)}, less than {ours.bound}")


def judge(case, hint, peer, time_limit=TIME_LIMIT):
    """The answer and the name of the oracle that failed to beat it, or a `Fault`."""
    ours = answer(case, time_limit)
    if ours.status == "unbounded":
        return ours, "its own ray"
    name, x = oracles.rival(case, ours.x or hint, peer)
    challenge(case, ours, [x, hint])
    return ours, name


def trial(seed, time_limit=TIME_LIMIT):
    """Judge one case and a variant of it. Return labels to be counted."""
    rng = random.Random(seed)
    structure, case, planted = generate(rng)
    ours, oracle = judge(case, planted, rng.choice([oracles.highs, oracles.scip]), time_limit)
    other, image = variant(case, rng)
    if rng.random() < 0.1 and case.is_feasible(planted):
        other = replace(other, options=other.options | {"start": image(planted)})
    if oracle == "enumeration" and rng.random() < 0.25:  # or few programs reach the safety net
        other = replace(other, kernels=False)
    again = answer(other, time_limit)
    challenge(other, again, [ours.x and image(ours.x)])
    if again.status != ours.status or (ours.status == "optimal" and again.bound != ours.bound):
        raise Fault(case, "variants disagree", f"{ours} against {again} for {other}")
    return structure, ours.status, f"judged by {oracle}"
