"""The counterparts of the paper's Tables 2 to 4, on the bundled case. Costs are in k EUR."""

import attrs
import numpy as np
import pandas as pd

import energyproc as ep

GAP = 1e-3

problem = ep.cases.unical()
imbalance = ep.Imbalance(premium=0.2, discount=0.2)
fresh = ep.cases.unical_sample(200, np.random.default_rng(1))


def show(title, table):
    print(f"{title}\n{table.round(2).to_string()}\n")


def weighted(case, mean_weight):
    risk = mean_weight * ep.Expectation() + (1 - mean_weight) * ep.CVaR(0.95)
    return attrs.evolve(case, risk=risk)


# At level 0.85, the last 0.03% of the proof would take half a minute.
levels = ep.sweep(problem, [0.85, 0.9, 0.95, 0.99, 1], gap=1.5 * GAP).to_frame().set_index("value")
show("Table 2: cost by reliability level", levels[["expected_cost", "risk"]] / 1e3)

at_ninety = attrs.evolve(problem, reliability=ep.JointChance(0.9))
two_stage = attrs.evolve(problem, reliability=None, imbalance=imbalance)
by_source, by_model = {}, {}
for weight in (0, 0.5, 1):
    chance, recourse = (weighted(case, weight).solve(gap=GAP) for case in (at_ninety, two_stage))
    outcome = problem.evaluate(chance.plan, fresh, imbalance)
    costs = dict(outcome.cost_by_source)
    others = {name: costs.pop(name) for name in ("market", "plant", "imbalance")}
    by_source[weight] = {
        "contracts": sum(costs.values()),
        **others,
        "total": outcome.expected_cost,
        "planned deviation": chance.evaluation.risk(ep.StandardDeviation()),
    }
    settled = problem.evaluate(recourse.plan, fresh, imbalance)
    by_model[weight] = {"two-stage": settled.expected_cost, "chance": outcome.expected_cost}
show("Table 3: cost on fresh years at level 0.9, by mean weight", pd.DataFrame(by_source).T / 1e3)
show(
    "Table 4: two-stage against chance-constrained, by mean weight", pd.DataFrame(by_model).T / 1e3
)

comparison = ep.compare(at_ninety, fresh, imbalance, gap=GAP)
show("All plans on the same fresh years", comparison.to_frame() / [1e3, 1e3, 1, 1])
print(f"Value of the stochastic solution: {comparison.value_of_stochastic_solution / 1e3:.2f}")
print(f"Value of perfect information: {comparison.value_of_perfect_information / 1e3:.2f}")
