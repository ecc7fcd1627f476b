"""Capacity planning under 200 scenarios of demand, in Pyomo.

Vans and lorries are bought now. Once a scenario's demand is known, the shortfall is hired, dearly.
The two purchases are all that link the scenarios, so this is a two-stage program.
"""

import random

import pyomo.environ as pyo

import graverfold.interfaces.pyomo  # noqa: F401  (registers the solver)

rng = random.Random(0)
carries = {"van": 3, "lorry": 8}
price = {"van": 40, "lorry": 95}
demand = [rng.randint(40, 160) for _ in range(200)]
rent = [{kind: rng.randint(2 * cost, 3 * cost) for kind, cost in price.items()} for _ in demand]

model = pyo.ConcreteModel()
model.kinds = pyo.Set(initialize=list(carries))
model.scenarios = pyo.RangeSet(0, len(demand) - 1)
model.buy = pyo.Var(model.kinds, domain=pyo.Integers, bounds=(0, 20))
model.hire = pyo.Var(model.scenarios, model.kinds, domain=pyo.Integers, bounds=(0, 10))


@model.Constraint(model.scenarios)
def served(m, s):
    return sum(carries[k] * (m.buy[k] + m.hire[s, k]) for k in m.kinds) >= demand[s]


@model.Objective()
def expected_cost(m):
    hired = sum(rent[s][k] * m.hire[s, k] for s in m.scenarios for k in m.kinds)
    return sum(price[k] * m.buy[k] for k in m.kinds) + hired / len(demand)


results = pyo.SolverFactory("graverfold").solve(model)

print(f"{results.solver.termination_condition}: expected cost {model.expected_cost():.2f}")
print({kind: model.buy[kind].value for kind in model.kinds})
