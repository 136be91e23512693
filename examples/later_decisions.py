"""On the paper's case, set a plan that tops up during the year beside two that decide only once.

The paper's plan covers all demand in 95% of years. The two-stage plan promises no cover, and
settles what it misses. The third keeps the paper's promise, and may buy more from April on, once
it has seen the first quarter's use. All three are billed alike, on draws that none has seen.
"""

import attrs
import numpy as np

import energyproc as ep

SETTLEMENT = ep.Imbalance(premium=0.3, discount=0.3)

paper = ep.cases.unical(scenarios=20_000)
first_quarter = paper.scenarios.demand[:, :3].sum(axis=(1, 2))
thirds = np.quantile(first_quarter, [1 / 3, 2 / 3])


def low_middle_or_high(known):
    return np.digitize(known.demand.sum(axis=(1, 2)), thirds)


offer = ep.Contract("top-up", ep.Indexed(spread=2), max_volume=ep.MW(1))
top_up = ep.Later(offer, at="Apr", branch=low_middle_or_high, branches=3)
problems = {
    "The paper's": paper,
    "Two-stage": attrs.evolve(paper, reliability=[], imbalance=SETTLEMENT),
    "With a top-up": attrs.evolve(paper, sources=[*paper.sources, top_up]),
}

fresh = ep.cases.unical_sample(20_000, np.random.default_rng(1))
print(f"{'Plan':<14}{'Years covered':>15}{'Cost as planned':>17}{'After settlement':>18}")
for name, problem in problems.items():
    plan = problem.solve(gap=5e-3).plan
    volumes = ep.Plan(plan.horizon, plan.decisions)  # without the terms that it was planned on
    planned, settled = (
        attrs.evolve(problem, imbalance=imbalance).evaluate(volumes, fresh)
        for imbalance in (None, SETTLEMENT)
    )
    print(
        f"{name:<14}{planned.reliability:>15.1%}{planned.expected_cost:>17,.0f}"
        f"{settled.expected_cost:>18,.0f}"
    )
