import pytest

import market_kit
from kit import CALL, HULL_WHITE
from simulator import ForwardRateOption, IdiOption, InputError, MarketMethod, PricingMethod, Risk, Valuation
from simulator.arrays import ONE
from simulator.pricing import METHODS


def one(method, option, fixings, state):
    return Valuation(ONE, Risk(option.maturity, 0.0))


@pytest.mark.parametrize(
    ("kind", "instrument"), [("market", IdiOption), ("vasicek", IdiOption), ("swaption", ForwardRateOption)]
)
def test_a_built_in_price_cannot_be_replaced(kind, instrument):
    before = market_kit.price(HULL_WHITE, CALL)["value"]
    with pytest.raises(InputError, match=r"already prices.*derive a method of your own"):
        METHODS.find(kind).prices(instrument)(one)
    assert market_kit.price(HULL_WHITE, CALL)["value"] == before


def test_nor_can_every_method_be_given_one():
    with pytest.raises(InputError, match="already prices"):
        PricingMethod.prices(IdiOption)(one)


def test_a_subclass_replaces_it_for_itself_alone():
    class Own(MarketMethod):
        pass

    Own.prices(IdiOption)(one)
    own, market = market_kit.prices(HULL_WHITE, [CALL], [Own(), "market"])
    assert own["value"] == 1 < 50 < market["value"]
