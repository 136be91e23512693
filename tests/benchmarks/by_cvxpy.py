"""What a user would otherwise write: the paper's model, as printed, in CVXPY on HiGHS."""

import warnings

import numpy as np

from tests.benchmarks import generator


def solving(seed, n, gap, limit):
    import cvxpy as cp

    case = generator.arrays("correlated", n, seed)
    names = ("price", "min_volume", "max_volume", "demand", "buy_price", "sell_price")
    price, low, high, demand, buy, sell = (case[name].reshape(-1, 36) for name in names)

    def work():
        signed, covered = (
            cp.Variable((len(price), 1), boolean=True),
            cp.Variable((n, 1), boolean=True),
        )
        volume, threshold = cp.Variable(price.shape), cp.Variable()
        output, bought, sold, cover = (cp.Variable(36, nonneg=True) for _ in range(4))
        firm = case["fixed_cost"] @ signed[:, 0] + cp.sum(cp.multiply(price, volume))
        cost = case["production_cost"].ravel() @ output + buy @ bought - sell @ sold
        tail = threshold + cp.sum(cp.pos(cost - threshold)) / (0.05 * n)
        rows = [
            volume >= cp.multiply(low, signed),
            volume <= cp.multiply(high, signed),
            cp.sum(signed) <= case["max_contracts"],
            sold <= output,
            output <= case["capacity"].ravel(),
            cp.sum(volume, axis=0) + output + bought - sold >= cover,
            cover[None] >= cp.multiply(demand, covered),
            cp.sum(covered) >= np.ceil(0.95 * n - 1e-9),
        ]
        model = cp.Problem(cp.Minimize(firm + 0.5 * cp.sum(cost) / n + 0.5 * tail), rows)
        with warnings.catch_warnings(action="ignore"):  # that a stopped solve may be inaccurate
            model.solve(cp.HIGHS, mip_rel_gap=gap, time_limit=limit)
        return model.status == cp.OPTIMAL

    return work
