"""A synthetic market keeps the past that was declared, and never gives less in silence."""

import pytest

from kit import HULL_WHITE, NOTE, own_warnings, run
from simulator import HedgeStrategy, InputError

SHOCKED = HULL_WHITE | {"shocks": [{"date": "5d", "parallel": "1%"}]}


def lengths(market, asked, declared):
    found = []

    class Reader(HedgeStrategy):
        def past_sessions(self):
            return declared

        def rebalance(self, book, state):
            found.append(len(state.past(asked)))
            return []

    return found, own_warnings(run(market, [NOTE], strategies=[Reader()]))


@pytest.mark.parametrize("market", [HULL_WHITE, SHOCKED], ids=["plain", "shocked"])
def test_a_strategy_gets_the_sessions_that_it_declares_and_an_error_beyond_them(market):
    assert lengths(market, 30, 30) == ([*range(1, 31), *[30] * 33], [])
    with pytest.raises(InputError, match=r"strategy 'Reader' on 2026-01-05.*past\(30\).*`past_sessions\(\)`"):
        lengths(market, 30, 0)


def test_asking_for_all_of_it_warns_once_some_is_gone():
    assert "only the last 10 sessions" in lengths(HULL_WHITE, None, 10)[1][0]
    assert lengths(HULL_WHITE, None, 100)[1] == []


def test_an_observer_declares_its_own():
    class Watcher:
        past_sessions = 7

        def on_close(self, event):
            self.seen = len(event.state.past(7))

    run(HULL_WHITE, [NOTE], observers=[watcher := Watcher()])
    assert watcher.seen == 7
