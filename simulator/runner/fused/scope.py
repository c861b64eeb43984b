"""What the fused path takes. Classes are matched exactly, since a subclass may do anything."""

from collections.abc import Sequence

from simulator.engine.costs import Costs
from simulator.engine.portfolio import ScheduledTrade
from simulator.engine.strategy import HedgeStrategy
from simulator.instruments import IdiOption, PercentCdiNote
from simulator.market import MarketSource
from simulator.market.sources.hull_white import HullWhiteSource
from simulator.pricing import PricingMethod
from simulator.pricing.market import MarketMethod
from simulator.pricing.short_rate.vasicek import Vasicek
from simulator.spec.user_code import is_shipped


def can_fuse(
    source: MarketSource,
    members: Sequence[ScheduledTrade],
    methods: Sequence[PricingMethod],
    strategies: Sequence[HedgeStrategy],
    costs: Costs,
) -> bool:
    trade = members[0]
    return (
        type(source) is HullWhiteSource
        and source.is_plain
        and len(members) == 1
        and trade.start == trade.entry == source.start < trade.last
        and trade.spec.instrument in (IdiOption, PercentCdiNote)
        and is_shipped(type(trade.spec))
        and (calendar := source.calendar(trade.start)).is_business_day(trade.spec.expiry(trade.start, calendar))
        and not getattr(trade.spec, "discount_spread", 0)
        and costs.are_zero
        and all(map(_is_gaussian, methods))
        and all(map(fuses_as, strategies))
    )


def _is_gaussian(method: PricingMethod) -> bool:
    """With one W for every path."""
    is_given = type(method) is Vasicek and method.estimate in (None, "implied") and not method.window
    return not method.mark and (is_given or type(method) is MarketMethod)


def fuses_as(strategy: HedgeStrategy) -> str | None:
    """What its own class says that it is, if its settings are the defaults. Only a delta hedge may skip days."""
    kind = vars(type(strategy)).get("fuses_as")
    free = {"id", "kind"} if kind == "delta_vega" else {"id", "kind", "every"}
    settings = type(strategy).model_fields
    return kind if all(getattr(strategy, name) == settings[name].default for name in settings.keys() - free) else None
