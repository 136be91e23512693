"""A site's bill in plain numpy, from plain dictionaries. It shares no code with the product.

Arrays are (scenario, hour). `data` has "demand", "price" and "sun", and "month" for each hour.
"""

from itertools import combinations, product

import numpy as np


def dispatch(data, plants, import_price, export_price):
    """The net load, and the plants' cost in each scenario."""
    left, cost = data["demand"], 0.0
    for plant in sorted(plants, key=lambda p: -np.inf if p["must_run"] else p["cost"]):
        capacity = data["sun"] if plant["mw"] is None else np.full(left.shape, plant["mw"])
        output = capacity
        if not plant["must_run"]:
            above = np.inf if plant["shave"] is None else plant["shave"]
            least = np.clip(left - above, 0, capacity)
            options = np.stack([least, np.clip(left, least, capacity), capacity])
            net = left - options
            costs = plant["cost"] * options + np.where(net > 0, import_price, export_price) * net
            output = np.take_along_axis(options, costs.argmin(axis=0)[None], 0)[0]
        left, cost = left - output, cost + plant["cost"] * output.sum(axis=1) + plant["fee"]
    return left, cost


def supplier_price(data, supplier):
    fixed = supplier["price"]
    price = (
        data["price"] + supplier["spread"] if fixed is None else np.full(data["price"].shape, fixed)
    )
    return (1 + supplier["losses"]) * price


def bill(data, suppliers, plants, terms):
    """The cost in each scenario."""
    price = sum(supplier_price(data, s) * np.isin(data["month"], s["months"]) for s in suppliers)
    price = price + terms["network"]
    export_price = data["price"] - terms["export_discount"]
    net, cost = dispatch(data, plants, price, export_price)
    imported, exported = np.maximum(net, 0), np.maximum(-net, 0)
    cost = cost + (price * imported - export_price * exported).sum(axis=1)
    peaks = np.array(
        [imported[:, data["month"] == m].max(axis=1) for m in np.unique(data["month"])]
    )
    peak = (
        peaks.sum(axis=0) if terms["peak_per"] == "month" else peaks.max(axis=0) * len(peaks) / 12
    )
    return cost + terms["peak_price"] * peak + sum(s["fee"] for s in suppliers)


def subsets(items):
    return [list(some) for count in range(len(items) + 1) for some in combinations(items, count)]


def every_plan(data, suppliers, plants, offers, forwards, terms):
    """The number of agreements and the costs of each plan. Forwards come in lots of 1 MW."""
    months = np.unique(data["month"]).tolist()
    for signed in subsets(suppliers):
        if sorted(month for s in signed for month in s["months"]) != months:
            continue
        spot_months = {month for s in signed if s["price"] is None for month in s["months"]}
        lots = [range(1 + f["max_mw"] * (set(f["months"]) <= spot_months)) for f in forwards]
        for taken in subsets(offers):
            costs = bill(data, signed, plants + taken, terms)
            for sizes in product(*lots):
                settled = (
                    mw
                    * ((f["price"] - data["price"]) * np.isin(data["month"], f["months"])).sum(
                        axis=1
                    )
                    for mw, f in zip(sizes, forwards, strict=True)
                )
                yield len(signed) + len(taken) + np.count_nonzero(sizes), costs + sum(settled)
