"""The answers as tables of text and as sentences, for the terminal and the page alike."""

from collections.abc import Mapping, Sequence
from typing import Any

from energyproc._text import printable
from energyproc.domain.rules.imbalance import Imbalance
from energyproc.report import facts

Answers = Mapping[str, Any]
Rows = list[tuple[str, ...]]

_KINDS = {"FullSupply": "Full supply", "PPA": "PPA", "SelfProducer": "Own plant"}


def rounded(cost: Answers, key: str) -> str:
    """An amount, to the digits that the sample supports."""
    return _to_step(cost[key], cost[f"{key}_step"])


def _to_step(amount: float, step: float) -> str:
    return facts.amount(round(amount / step) * step)


def per_mwh(cost: Answers, key: str) -> str:
    if cost[f"{key}_per_mwh"] is None:
        return ""
    step = cost[f"{key}_step"] / cost["mwh"]
    return f"{cost[f'{key}_per_mwh']:z,.{(step < 0.5) + (step < 0.05)}f}"


def _price(value: float | None) -> str:
    return "" if value is None else f"{value:z,.2f}"


def _size(row: Answers) -> str:
    words = {"mw": "{:.4g} MW", "share": "{:.0%}"}
    sizes = [words.get(key, f"{key} {{:.4g}}").format(value) for key, value in row["size"].items()]
    return ", ".join(sizes)


def agreements(shown: Answers) -> Rows:
    rows = [
        (
            row["name"],
            _KINDS.get(row["kind"], row["kind"]) + ", already held" * row["held"],
            _size(row),
            f"{row['mwh']:z,.0f}",
            "about " * row["indexed"] + _price(row["price"]),
            facts.amount(row["fee"]) if row["fee"] else "",
        )
        for row in shown["agreements"]
    ]
    table: Rows = [("Agreement", "Kind", "Size", "MWh", "Per MWh", "Fee"), *rows]
    return table if any(row[-1] for row in rows) else [row[:-1] for row in table]


def supplier(shown: Answers) -> str:
    """Who bills a site's meter. Empty without a site."""

    def described(row: Answers) -> str:
        price = "the spot price" if row["indexed"] else "a fixed price"
        span = f" from {row['from']} to {row['to']}" * (len(shown["suppliers"]) > 1)
        return f"{printable(row['name'])}{span}, at {price}"

    if not shown["suppliers"]:
        return ""
    verb = "Stay with" if all(row["held"] for row in shown["suppliers"]) else "Buy from"
    return f"{verb} {'; then '.join(map(described, shown['suppliers']))}."


def invoice(shown: Answers) -> Rows:
    step, used = shown["cost"]["expected_step"], shown["cost"]["mwh"]
    rows = [
        (
            row["part"],
            ", ".join(name for name in row["lines"] if name != "export"),
            _to_step(row["cost"], step),
            facts.per_mwh(row["cost"], used),
        )
        for row in shown["invoice"]
    ]
    whole = shown["cost"]["expected"]
    total = ("In all", "", _to_step(whole, step), facts.per_mwh(whole, used))
    return [("Part of the bill", "For", "Expected", "per MWh used"), *rows, total]


def meter(shown: Answers) -> str:
    flows = {name: f"{value:z,.0f}" for name, value in shown["meter"].items()}
    return (
        f"The site is expected to use {flows['use']} MWh. Its plants put out {flows['output']}, so "
        f"the meter imports {flows['import']} and exports {flows['export']}."
    )


def hedge(shown: Answers) -> str:
    ratios = [ratio for ratio in shown["hedge_ratio"].values() if ratio is not None]
    if not ratios:
        return ""
    span = " to ".join(dict.fromkeys(f"{ratio:z.0%}" for ratio in (min(ratios), max(ratios))))
    is_open = min(ratios) < 0.995 and all(a["kind"] != "FullSupply" for a in shown["agreements"])
    rest = " The rest needs a supplier at market prices." * is_open
    return f"That fixes the price of {span} of the use expected in each month.{rest}"


def costs(named: Mapping[str, Answers], first: str) -> Rows:
    rows = [
        (name, *(show(cost, key) for key in ("expected", "bad") for show in (rounded, per_mwh)))
        for name, cost in named.items()
    ]
    return [(first, "Expected", "per MWh", "If it goes badly", "per MWh"), *rows]


def years(shown: Answers) -> Rows:
    """`costs`, with the range within which the price per MWh falls in nine years of ten."""
    ranges = [price_range(cost) for cost in shown["years"].values()]
    marked = {_marked(year, shown): cost for year, cost in shown["years"].items()}
    rows = zip(costs(marked, "Year"), ["Range per MWh", *ranges], strict=True)
    return [(*row, extra) for row, extra in rows]


def _marked(year: str, shown: Answers) -> str:
    return f"{year}*" if shown["years"].get(year, {}).get("beyond_last_quote") else year


def unquoted(shown: Answers) -> str:
    """The footnote to a marked year."""
    years = [year for year, cost in shown["years"].items() if cost["beyond_last_quote"]]
    if not years:
        return ""
    return f"* No quote reaches to the end of {', '.join(years)}, so the price level is a guess."


def price_range(cost: Answers) -> str:
    if cost["low_per_mwh"] is None:
        return ""
    return " to ".join(dict.fromkeys(f"{cost[f'{end}_per_mwh']:z,.1f}" for end in ("low", "high")))


def guarantee(shown: Answers, is_settled: bool) -> str:
    if (free := shown["without_guarantee"]) is None:
        if shown["reliability"] is None:
            return "No guarantee of cover is asked: what is not bought ahead is bought as it comes."
        return (
            "It was not worked out."
            if is_settled
            else "Without an Imbalance a shortfall has no price, so this has no answer."
        )
    extra = _to_step(shown["cost"]["expected"] - free["expected"], shown["cost"]["expected_step"])
    return (
        f"The guarantee adds {extra} to the expected cost. Without it, a bad "
        f"outcome would cost {rounded(free, 'bad')}, and every block would be covered in advance "
        f"with a chance of {facts.percent(free['reliability'])}."
    )


def offers(shown: Sequence[Answers]) -> Rows:
    def flips(row: Answers) -> str:
        if row["at_any_price"] or row["break_even"] is None:
            return "at no price" if row["at_any_price"] else ""
        side, change = "above" if row["signed"] else "below", row["break_even"]
        level = "" if row["price"] is None else f"{side} {row['price'] + change:z,.1f} "
        return f"{level}({change:+z,.1f})"

    rows = [
        (
            o["name"],
            "sign" if o["signed"] else "decline",
            _price(o["price"]),
            _price(o["market"]),
            flips(o),
        )
        for o in shown
    ]
    return [("Offer", "Decision", "Its price", "Market price", "Decision flips"), *rows]


def fee_offers(shown: Sequence[Answers]) -> Rows:
    def flips(row: Answers) -> str:
        if row["at_any_price"] or row["break_even_fee"] is None:
            return "at no price" if row["at_any_price"] else ""
        side, change = "above" if row["signed"] else "below", row["break_even_fee"]
        level = f"{side} {row['fixed_cost'] + change:z,.0f} " if row["fixed_cost"] else ""
        return f"{level}({change:+z,.0f})"

    rows = [
        (
            row["name"],
            "sign" if row["signed"] else "decline",
            facts.amount(row["fixed_cost"]) if row["fixed_cost"] else "",
            flips(row),
        )
        for row in shown
    ]
    return [("Offer", "Decision", "Its fixed cost", "Decision flips"), *rows]


def spot(imbalance: Imbalance | None) -> list[str]:
    """Why signing nothing costs more than the row for spot prices."""
    if imbalance is None or not imbalance.premium:
        return []
    return ["Spot prices are without the premium that the plan pays on what it leaves open."]


def stresses(shown: Answers) -> Rows:
    steps = {name: cost["expected_step"] for name, cost in shown["alternatives"].items()}
    plain = {name: cost["expected"] for name, cost in shown["alternatives"].items()}
    rows = [
        (shock, *(_to_step(cost, steps[name]) for name, cost in row.items()))
        for shock, row in {"As forecast": plain, **shown["stresses"]}.items()
    ]
    return [("Expected cost", *plain), *rows]


def ties(shown: Answers) -> list[str]:
    signed = {row["name"] for row in shown["agreements"] if not row["held"]}
    sentences = []
    if seeds := shown["other_seeds"]:
        others = [
            printable(", ".join(names)) or "nothing" for names in seeds if set(names) != signed
        ]
        differing = f" The others sign: {'; '.join(others)}." * bool(others)
        same = len(seeds) - len(others)
        sentences.append(f"{same} of {len(seeds)} plans on other draws sign the same.{differing}")
    if second := shown["runner_up"]:
        names = printable(", ".join(second["contracts"])) or "nothing"
        expected, bad = (_difference(second, shown["cost"], key) for key in ("expected", "bad"))
        sentences.append(
            f"The runner-up signs {names}. "
            f"It is expected to cost {expected}, and {bad} if it goes badly."
        )
    return sentences


def _difference(other: Answers, own: Answers, key: str) -> str:
    step = own[f"{key}_step"]
    if not (steps := round((other[key] - own[key]) / step)):
        return "about as much"
    return f"{facts.amount(abs(steps) * step)} {'less' if steps < 0 else 'more'}"


def capture(shown: Answers) -> list[str]:
    def sentence(row: Answers) -> str:
        by_year = [
            f"{figures['price']:,.2f} ({figures['rate']:.0%}) in {_marked(year, shown)}"
            for year, figures in row["by_year"].items()
        ]
        years = f" That is {', '.join(by_year)}." if len(by_year) > 1 else ""
        return (
            f"The capture price of {printable(row['name'])} is expected to be "
            f"{row['capture']:,.2f} a MWh, where the mean price is {row['mean_price']:,.2f}.{years}"
        )

    return [sentence(row) for row in shown["capture"]]


def checks(shown: Answers) -> Rows:
    rows = [
        (
            f"{row['quantity'].capitalize()}, {row['band']}",
            f"{row['stated']:.0%}",
            "" if row["held"] is None else f"{row['held']:.0%}",
            str(row["trials"]),
            row["note"],
        )
        for row in shown["checks"]
    ]
    return [("Band", "Stated", "Held", "Trials", ""), *rows]


def basis(shown: Answers, confidence: float) -> str:
    kind = (
        "fresh draws, rounded to what they support" if shown["fresh"] else "scenarios planned for"
    )
    left_out = (
        "Charges that the case does not list" if shown["meter"] else "Grid fees, levies and taxes"
    )
    return (
        f'Figures are on {shown["draws"]:,} {kind}. "If it goes badly" is the mean of the '
        f"worst {100 * (1 - confidence):g}% of them, and a range holds nine in ten. "
        f"{left_out} are left out."
    )
