"""What a source says about itself must agree with its charge."""

from itertools import pairwise

import attrs
import numpy as np

import energyproc as ep
from energyproc.domain.intervals.frames import PRICES
from energyproc.domain.site.meter import Batch
from energyproc.domain.sources.shaped import COST_METHODS
from energyproc.extend import Shaped
from energyproc.testing import _scenario_sets as worlds
from energyproc.testing._common import assert_same, close, slack
from energyproc.testing._plans import nothing_of
from energyproc.testing._suites.source.trials import Figures, Trial, fullest

_RISES = (-1000.0, 0.0, 40.0, 1000.0)


def check_unsigned(trial: Trial) -> None:
    source = trial.source
    if source.is_held or trial.space.context.delivery(source.name).signed is None:
        return
    left = Figures(source, nothing_of(trial.decision), trial.scenarios)
    cause = "Multiply a fee by decision.signed, and all else by the size or the volume."
    for name in ("charge", "delivered", "fixed_price_volume"):
        if (figure := getattr(left, name)) is not None:
            assert_same(figure, 0, f"Unsigned, its {name} is not zero", cause)


def check_periods_add_up(trial: Trial) -> None:
    source, scenarios = trial.source, trial.scenarios
    axes, bill = scenarios.grid.axes, trial.charge_by_period
    cause = "Each fee and true-up must fall in exactly one period."
    if _is_written_for_its_cost(source, "charge_by_period"):
        if (parts := source.charge_by_period(trial.decision, scenarios)) is not None:
            total = axes.expand(axes.lift(parts, 1)).sum(axis=-1)
            assert_same(total, trial.charge, "charge_by_period does not add up to charge", cause)
    elif isinstance(source, Shaped) and _is_written_for_its_cost(source, "unit_cost_by_period"):
        total = axes.lift(source.unit_cost_by_period(scenarios), 1).sum(axis=-1)
        fault = "unit_cost_by_period does not add up to unit_cost"
        assert_same(total, source.unit_cost(scenarios), fault, cause)

    context = trial.space.context
    if context.delivery(source.name).cost_by_period() is None or bill is None:
        return
    # A penalty's variable is at its true value only where the cost is least.
    if (cheapest := trial.space.holding(trial.space.plan(trial.values))) is not None:
        modelled = axes.expand(context.cost_by_period(source.name).on_axes(cheapest))
        fault = "charge_by_period differs from the cost_by_period of its Delivery"
        assert_same(bill, modelled, fault, "Date each amount alike in both.", within=1e-5)


def check_dates(trial: Trial) -> None:
    source, bill = trial.source, trial.charge_by_period
    dates_itself = _is_written_for_its_cost(source, "charge_by_period") or (
        _is_written_for_its_cost(source, "unit_cost_by_period")
    )
    if bill is None or bill.shape[1] == 1 or not dates_itself:
        return
    cause = "Bill energy in its own period, a fee in the first, and a true-up in the last."
    for period in (0, bill.shape[1] - 1):
        for what, other in _changed_in(trial, period).items():
            if (again := other.charge_by_period) is None:
                continue
            fault = f"The bill of earlier periods changes with the last period's {what}"
            assert_same(bill[:, :period], again[:, :period], fault, cause)
            is_unbilled = close(bill[:, period], 0) and close(again[:, period], 0)
            delivers = not close(trial.delivered[:, period], 0)
            assert not (delivers and is_unbilled) or close(bill, again), (
                f"A period has no bill, though its {what} change the charge. {cause}"
            )


def check_fixed_volume(trial: Trial) -> None:
    volume = trial.fixed_price_volume
    if volume is None or trial.decision.sold.any():
        return
    if not _is_written_for_its_cost(trial.source, "fixed_price_volume"):
        return
    raised = [trial.on(worlds.with_prices_raised(trial.scenarios, rise)) for rise in _RISES]
    if not all(close(each.delivered, trial.delivered) for each in raised):
        return
    costs = [each.expected_charge for each in raised]
    floating = np.array([high - low for low, high in pairwise(costs)]) / np.diff(_RISES)
    fixed, claimed = trial.expected_energy - floating, float(volume.sum())

    is_linear = close(floating, floating[0])
    is_indexed = claimed == 0 and floating.max() > slack()
    is_too_much = claimed > max(fixed.max(), 0) + slack(claimed)
    is_too_little = is_linear and not is_indexed and claimed < fixed[0] - slack(claimed)
    is_wrong = is_too_much or is_too_little
    assert not is_wrong, (
        f"fixed_price_volume gives {claimed:.8g} MWh, but its charge shields {fixed.max():.8g} MWh "
        "from a rise of the market. Give expected MWh, not MW, and none whose price is indexed."
    )


def check_repriced(trial: Trial) -> None:
    source, scenarios = trial.source, trial.scenarios
    if not _is_written_for_its_cost(source, "repriced"):
        return
    cause = "repriced must add the amount to the price of each MWh, and keep all other terms."
    for amount in (0.0, 7.0, -3.0):
        if (offer := source.repriced(amount, scenarios)) is None:
            continue
        assert offer.name == source.name, f"repriced renames it {offer.name!r}. {cause}"
        other = Figures(offer, trial.decision, scenarios)
        if amount == 0:
            trial.assert_like(other, "with repriced(0)", cause)
            if trial.is_fullest and (most := fullest(offer, scenarios)) is not None:
                assert_same(most.extent, trial.extent, "repriced(0) offers another volume", cause)
        elif _author(source, "repriced") is not Shaped and close(other.delivered, trial.delivered):
            rise = (other.expected_charge - trial.expected_charge) / amount
            fault = f"repriced({amount:g}) adds the amount to other MWh than it delivers"
            if trial.expected_energy > slack():
                assert_same(rise, trial.expected_energy, fault, cause, within=1e-5)
            assert rise >= -slack(trial.expected_charge), f"A higher price is cheaper. {cause}"


def _changed_in(trial: Trial, period: int) -> dict[str, Figures]:
    """The trial with one thing different in one period, by the name of that thing."""
    scenarios, decision = trial.scenarios, trial.decision
    intervals = Batch(scenarios).period == period
    others = {
        "prices": trial.on(worlds.disturbed(scenarios, PRICES, intervals)),
        "loads": trial.on(worlds.disturbed(scenarios, worlds.volumes_of(scenarios), intervals)),
    }
    if not decision.values:  # otherwise the volumes follow from them
        volume = decision.volume.copy()
        volume[period] /= 2
        others["volumes"] = Figures(trial.source, attrs.evolve(decision, volume=volume), scenarios)
    return others


def _author(source: ep.Source, method: str) -> type | None:
    return next((kind for kind in type(source).__mro__ if method in vars(kind)), None)


def _is_written_for_its_cost(source: ep.Source, method: str) -> bool:
    """Whether a method is the source's own answer, and not inherited from before its cost was."""
    author = _author(source, method)
    if author is None or author is ep.Source:
        return False
    cost_authors = (_author(source, name) for name in (*COST_METHODS, "_usual_cost"))
    return all(issubclass(author, other) for other in cost_authors if other is not None)
