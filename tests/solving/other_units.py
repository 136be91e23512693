"""A problem restated in another currency, and for a site of another size."""

import attrs

import energyproc as ep
from energyproc.domain.risk.base import WeightedSum

PRICES = {"price", "prices", "cost", "spread", "cap", "floor", "fee", "take_or_pay", "low", "high"}
PRICES |= {"curtail_below", "export_price"}
VOLUMES = {"power", "volume", "min_volume", "max_volume", "min_total", "max_total", "capacity"}
VOLUMES |= {"min_mw", "max_mw", "mw", "lot", "size", "shave_above", "buy_limit", "sell_limit"}
AMOUNTS = {"fixed_cost", "amount", "budget"}


@attrs.frozen
class Units:
    """Prices are multiplied by `money`, MWh by `volume`, and so amounts by both."""

    money: float = 1
    volume: float = 1

    @property
    def amount(self):
        return self.money * self.volume

    def problem(self, problem):
        scenarios = problem.scenarios
        series = dict.fromkeys(scenarios.series, self.volume)
        return attrs.evolve(
            problem,
            scenarios=scenarios.scaled(self.money, self.volume, series),
            sources=self._restated(problem.sources),
            constraints=self._restated(problem.constraints),
            reliability=self._restated(problem.reliability),
            risk=self._in_money(problem.risk),
            site=self._restated(problem.site),
        )

    def _in_money(self, risk):
        """The objective, with weights that make each of its terms an amount."""
        terms = (1 * risk).terms
        return WeightedSum((w * self.amount / self._of(m), self._restated(m)) for w, m in terms)

    def _of(self, measure):
        if isinstance(measure, ep.PerMWh):
            return self.money
        return 1 if isinstance(measure, ep.ShortfallProbability) else self.amount

    def _restated(self, value, factor=1):
        if isinstance(value, ep.Tranches):
            fixings = [(share, self._restated(p, self.money)) for share, p in value.fixings]
            rest = self._restated(value.rest, self.money)
            return attrs.evolve(value, fixings=fixings, spread=self.money * value.spread, rest=rest)
        if isinstance(value, tuple):
            return tuple(self._restated(item, factor) for item in value)
        if hasattr(value, "items"):
            return {key: self._restated(item, factor) for key, item in value.items()}
        if attrs.has(type(value)) and not isinstance(value, ep.Tariff):
            changes = {
                field.alias: self._restated(getattr(value, field.name), self._factor(value, field))
                for field in attrs.fields(type(value))
            }
            return attrs.evolve(value, **changes)
        return value if factor == 1 or value is None or isinstance(value, str) else factor * value

    def _factor(self, owner, field):
        if field.name == "limit" and isinstance(owner, ep.RiskLimit):
            return self._of(owner.measure)
        if isinstance(owner, ep.Quoted):
            return self.money
        is_on_volume = isinstance(owner, ep.VolumeLimit | ep.UnservedEnergy | ep.Linear)
        if field.name in VOLUMES or (is_on_volume and field.name in ("limit", "at_most")):
            return self.volume
        return self.money if field.name in PRICES else self.amount if field.name in AMOUNTS else 1
