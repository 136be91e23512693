"""The answers as sentences, for the terminal, the page and the workbook alike.

A function gives an empty text where its sentence does not apply.
"""

from energyproc._text import printable
from energyproc.app.report import facts, rounding, wording
from energyproc.app.report.records import Answers, Capture, Cost, Flows, Supplier
from energyproc.app.report.rounding import price_range, to_step
from energyproc.domain.rules.imbalance import Imbalance
from energyproc.solving.solution import Solution
from energyproc.studies.alternatives import MORE_DEMAND, PRICES_DOUBLE, PRICES_FALL

_FULLY_HEDGED = 0.995
"""From here on a hedge ratio is shown as 100%."""
_OVER_HEDGED = 1.1
"""A month's hedge ratio beyond this is worth a sentence."""
_NEAR_TIE = 0.003
"""A choice that is better by less than this share of the objective is no clear winner."""


def supplier(shown: Answers) -> str:
    """Who bills a site's meter."""
    suppliers = shown.suppliers
    if not suppliers:
        return ""

    def described(row: Supplier) -> str:
        price = "the spot price" if row.indexed else "a fixed price"
        price = "a price that you fix in tranches" if row.in_tranches else price
        span = f" from {row.first} to {row.last}" if len(suppliers) > 1 else ""
        return f"{printable(row.name)}{span}, at {price}"

    verb = "Stay with" if all(row.held for row in suppliers) else "Buy from"
    return f"{verb} {'; then '.join(map(described, suppliers))}."


def recommendation(shown: Answers) -> str:
    """What to sign today, and what to decide later."""
    later = (f"Decide on {printable(words)}." for words in shown.later)
    return " ".join([_to_sign_today(shown), *later])


def _to_sign_today(shown: Answers) -> str:
    suppliers = {row.name for row in shown.suppliers}
    new = [row.name for row in shown.agreements if not (row.held or row.decided_in)]
    others = printable(wording.listed(name for name in new if name not in suppliers))
    if suppliers:
        return f"{supplier(shown)} {f'Also sign {others}.' if others else 'Sign nothing else.'}"
    if others:
        return f"Sign {others}."
    return "Sign nothing new." if shown.agreements else "Sign nothing."


def next_best(shown: Answers) -> str:
    if (other := shown.next_best) is None:
        return ""
    if other.contracts is None:
        choice = f"The best simple alternative is \u201c{printable(other.name)}\u201d."
    else:
        names = printable(wording.listed(other.contracts)) or "nothing"
        choice = f"The next best choice is to sign {names}."
    expected = _extra(other.saving, other.saving_step)
    bad = _extra(other.bad_saving, other.bad_saving_step)
    sentences = [
        f"{choice} It is expected to cost {expected}, and {bad} in the "
        f"{wording.tail(shown.tail_confidence)}."
    ]
    theirs, own = other.bad_per_mwh, shown.cost.bad_per_mwh
    if theirs is not None and own is not None:
        sentences.append(
            f"For each MWh used, its worst outcomes average {theirs:z,.1f}, and this plan's "
            f"{own:z,.1f}."
        )
        if (theirs - own) * other.bad_saving < 0:
            sentences.append("The order differs, because the costliest years are also busy ones.")
    return " ".join([*sentences, _near_tie(shown, other.objective_margin)]).strip()


def _near_tie(shown: Answers, margin: float) -> str:
    """Whether the choice is so close that chance in the draws could have decided it."""
    signed = {row.name for row in shown.agreements if not row.held}
    if margin < _NEAR_TIE:
        side = "better" if margin < 0 else "worse"
        return (
            f"This is a near tie: by the attitude to risk, it is {abs(margin):.2%} {side} on these "
            "figures. Let the other terms decide."
        )
    if any(set(names) != signed for names in shown.other_seeds):
        return "This is a near tie: a plan on other draws signs something else."
    return ""


def _extra(amount: float, step: float) -> str:
    if not round(amount / step):
        return "about as much"
    return f"{to_step(abs(amount), step)} {'less' if amount < 0 else 'more'}"


def hedge(shown: Answers) -> str:
    ratios = [ratio for ratio in shown.hedge_ratio.values() if ratio is not None]
    if not ratios:
        return ""
    low, high = f"{min(ratios):z.0%}", f"{max(ratios):z.0%}"
    span = f"{low} in every month" if low == high else f"{low} to {high} by month"
    sentence = f"The hedge ratio, the share of the expected use that has a fixed price, is {span}."
    has_supplier = any(row.kind == "FullSupply" for row in shown.agreements)
    if min(ratios) < _FULLY_HEDGED and not has_supplier:
        sentence = f"{sentence} The rest needs a supplier at market prices."
    if max(ratios) > _OVER_HEDGED:
        sentence = f"{sentence} Above 100%, more is bought than is expected to be used."
    return sentence


def price_risk(shown: Answers) -> str:
    effect = (
        f"If market prices doubled, the expected cost would {_effect(shown, PRICES_DOUBLE)}. If "
        f"they fell by 40%, it would {_effect(shown, PRICES_FALL)}."
    )
    return f"{hedge(shown)} {effect}".strip()


def volume_risk(shown: Answers) -> str:
    low, high = f"{shown.cost.low_mwh:z,.0f}", f"{shown.cost.high_mwh:z,.0f}"
    use = f"is taken as certain, at {low}" if low == high else f"has a range of {low} to {high}"
    effect = _effect(shown, MORE_DEMAND)
    sentence = f"The use {use} MWh. If it were 20% higher, the expected cost would {effect}."
    if shown.shortfall_is_priced:
        return sentence
    return f"{sentence} Any use that the plan leaves uncovered is not in that cost."


def _effect(shown: Answers, shock: str) -> str:
    """How a shock moves the plan's expected cost, as a verb."""
    expected, step = shown.cost.expected, shown.cost.expected_step
    stressed, *_ = shown.stresses[shock].values()
    change = stressed - expected
    if not round(change / step):
        return "stay the same"
    relative = f" ({abs(change) / expected:.1%})" if expected > 0 else ""
    return f"{'rise' if change > 0 else 'fall'} by {to_step(abs(change), step)}{relative}"


def risks(shown: Answers) -> list[tuple[str, str]]:
    return [
        ("Price risk", price_risk(shown)),
        ("Volume risk", volume_risk(shown)),
        ("Attitude to risk", f"{shown.risk_attitude} {_caution(shown)}".strip()),
    ]


def _caution(shown: Answers) -> str:
    if (caution := shown.caution) is None:
        return ""
    if round(caution.extra_per_mwh, 1) <= 0:
        return "Here the caution costs next to nothing."
    return (
        f"The caution costs {caution.extra_per_mwh:z,.1f} for each MWh used, and saves "
        f"{caution.bad_saving_per_mwh:z,.1f} in the worst outcomes."
    )


def matched(shown: Answers) -> str:
    if (shares := shown.matched) is None:
        return ""
    return (
        f"Own plants and PPAs make {shares.in_all:.0%} of the use over the horizon, and match "
        f"{shares.in_time:.0%} of it in the hour in which it is used."
    )


def against(shown: Answers, budget: float | None, last_year: float | None) -> str:
    """The expected cost beside the amounts that the case states."""

    def beside(what: str, amount: float) -> str:
        difference = _extra(shown.cost.expected - amount, shown.cost.expected_step)
        return f"{what} {facts.amount(amount)}, and this plan is expected to cost {difference}."

    stated = {"The budget is": budget, "Last year cost": last_year}
    return " ".join(beside(what, amount) for what, amount in stated.items() if amount is not None)


def unit_price_range(cost: Cost) -> str:
    span = price_range(cost)
    if span == "fixed":
        return "The same in at least nine outcomes of ten"
    return f"Range {span}" if span else ""


def reliability(shown: Answers, solution: Solution) -> str:
    """The chance that all use is covered, and how the figures for it relate to each other."""
    if shown.reliability is None or shown.suppliers:
        return ""
    figure, kind = facts.reliability(solution)
    estimate = f"{facts.percent(shown.reliability)} on {shown.draws:,} fresh draws"
    if solution.certificate is not None:
        sentences = [f"All use is covered with a chance of {figure} {kind}."]
        if shown.fresh:
            sentences.append(f"That is a lower bound. A separate estimate is {estimate}.")
            if shown.reliability < solution.certificate.lower_bound:
                sentences.append("An estimate can fall below the bound by its own sampling error.")
    elif shown.fresh:
        sentences = [
            f"All use is covered with a chance of {estimate}, which is the figure to rely on.",
            f"It is {figure} {kind}, because a plan fits the scenarios that it was made for.",
        ]
    else:
        sentences = [
            f"All use is covered with a chance of {figure} {kind}.",
            "On outcomes that the plan was not made for, expect the chance to be lower.",
        ]
    sentences += [
        f"The guarantee covers only part of the use, and reaches {words}."
        for words in facts.partial_guarantees(solution)
    ]
    return " ".join(sentences)


def meter(flows: Flows) -> str:
    return (
        f"The site is expected to use {flows.use:z,.0f} MWh. Its plants put out "
        f"{flows.output:z,.0f}, so the meter imports {flows.imported:z,.0f} and exports "
        f"{flows.exported:z,.0f}."
    )


def unquoted(shown: Answers) -> str:
    """The footnote to a year with a star."""
    years = [year for year, cost in shown.years.items() if cost.beyond_last_quote]
    if not years:
        return ""
    return f"* No quote reaches to the end of {', '.join(years)}, so the price level is a guess."


def starred(year: str, shown: Answers) -> str:
    return f"{year}*" if year in shown.years and shown.years[year].beyond_last_quote else year


def guarantee(shown: Answers, is_settled: bool) -> str:
    """What the reliability rule costs."""
    if shown.reliability is None:
        return "No guarantee of cover is asked: what is not bought ahead is bought as it comes."
    if (free := shown.without_guarantee) is None:
        if is_settled:
            return "It was not worked out."
        return "The case puts no imbalance price on a shortfall, so this has no answer."
    extra = to_step(shown.cost.expected - free.expected, shown.cost.expected_step)
    return (
        f"The guarantee adds {extra} to the expected cost. Without it, the "
        f"{wording.tail(shown.tail_confidence)} would be {rounding.bad(free)}, and all use "
        f"would be covered in advance with a chance of {facts.percent(free.reliability)}."
    )


def offers(shown: Answers) -> str:
    """How to read the table of offers."""
    sentences = [
        "The all-in price includes the offer's fee and volume tolerance. An offer is priced at the "
        "greatest volume that it allows, or at its size in MW or its share if that is signed. The "
        "market price is for the offer's own hours; for a PPA, that is its capture price. At the "
        "break-even price, with all else unchanged, the decision turns."
    ]
    if shown.suppliers:
        sentences.append(
            "A supplier's prices are for each MWh imported, before the site's charges."
        )
    if shown.meter and any(row.all_in is not None for row in shown.fee_offers):
        sentences.append("An own plant also saves the charges on the import that it replaces.")
    return " ".join(sentences)


def spot(imbalance: Imbalance | None) -> str:
    """Why signing nothing costs more than the row for spot prices."""
    if imbalance is None or not imbalance.premium:
        return ""
    return "Spot prices are without the premium that the plan pays on what it leaves open."


def other_seeds(shown: Answers) -> str:
    """Whether plans on other draws sign the same."""
    if not (reruns := shown.other_seeds):
        return ""
    signed = {row.name for row in shown.agreements if not row.held}
    others = [printable(", ".join(names)) or "nothing" for names in reruns if set(names) != signed]
    same = f"{len(reruns) - len(others)} of {len(reruns)} plans on other draws sign the same."
    sentences = [same, *([f"The others sign: {'; '.join(others)}."] if others else [])]
    sentences += [
        f"They take from {facts.size(least)} to {facts.size(most)} of {printable(name)}, so sizes "
        "in that range are nearly as good."
        for name, (least, most) in shown.other_sizes.items()
    ]
    return " ".join(sentences)


def capture(shown: Answers) -> list[str]:
    def sentence(row: Capture) -> str:
        by_year = [
            f"{figures.price:,.2f} ({figures.rate:.0%}) in {starred(year, shown)}"
            for year, figures in row.by_year.items()
        ]
        years = f" That is {', '.join(by_year)}." if len(by_year) > 1 else ""
        return (
            f"The capture price of {printable(row.name)} is expected to be "
            f"{row.capture:,.2f} a MWh, where the mean price is {row.mean_price:,.2f}.{years}"
        )

    return [sentence(row) for row in shown.capture]


def basis(shown: Answers) -> str:
    """What the figures rest on, and what they leave out."""
    draws = "fresh draws" if shown.fresh else "scenarios planned for"
    left_out = (
        "Charges that the case does not list" if shown.meter else "Grid fees, levies and taxes"
    )
    sentences = [f"Figures are on {shown.draws:,} {draws}, and a range holds nine in ten of them."]
    return " ".join([*sentences, f"{left_out} are left out."])
