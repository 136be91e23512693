"""How true a plan's reliability is: `python -m tests.benchmarks.reliability`."""

import attrs
import numpy as np

import energyproc as ep
from tests.benchmarks import generator


def main():
    def case(n):
        return generator.problem(generator.arrays("correlated", n))

    large, fresh = case(50_000), generator.sample(300_000, np.random.default_rng(99))
    reduced = attrs.evolve(large, scenarios=large.scenarios.reduce(500))
    certified = ep.certify(large, generator.sample)
    solutions = {
        "500 reduced from 50,000": reduced.solve(gap=1e-3),
        "500 draws": case(500).solve(gap=1e-3),
        "5,000 draws": case(5000).solve(gap=1e-3),
        "50,000 draws": large.solve(gap=1e-3),
        "`certify`": certified,
    }
    outcomes = {name: large.evaluate(solution.plan, fresh) for name, solution in solutions.items()}
    base = outcomes["50,000 draws"].risk(large.risk)
    print("| Plan made on | Fresh draws covered | Objective against 50,000 |\n|---|---|---|")
    for name, outcome in outcomes.items():
        print(
            f"| {name} | {outcome.reliability:.2%} | {outcome.risk(large.risk) / base - 1:+.2%} |"
        )
    proof = certified.certificate
    print(f"\nProved {proof.lower_bound:.2%}, within {proof.cost_gap / base:.2%} of the optimum.")


if __name__ == "__main__":
    main()
