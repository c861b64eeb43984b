"""What a script or notebook defines gives the same numbers in other processes, or an error."""

import json
import subprocess
import sys

import pytest

SCRIPT = """
import json, sys, threading
from dataclasses import dataclass
import numpy as np
import simulator
from library import Inner
from simulator import *
from simulator.runner import executors, job

executors._SECONDS_WORTH_A_PROCESS = job._SECONDS_WORTH_SPLITTING = 0


class Dear(PricingMethod):
    pass


class DearMarket(MarketMethod):
    pass


@Dear.prices(IdiOption)
@DearMarket.prices(IdiOption)
def dear(method, option, fixings, state):
    return MarketMethod(vol=0.05).value(option, fixings, state)


Inner.prices(IdiOption)(dear)


class Outer(MarketMethod):
    def value(self, instrument, fixings, state):
        return Inner().value(instrument, fixings, state)


@dataclass(frozen=True, eq=False)
class Zero(Instrument):
    def payoff(self, fixings, state):
        return np.full((1, 1), 1000.0)


@MarketMethod.prices(Zero)
def zero(method, bond, fixings, state):
    return Valuation(1000 * state.curve.discount(bond.maturity), Risk(bond.maturity, 1000.0))


class Bonds(HedgeStrategy):
    def rebalance(self, book, state):
        return [Order("bonds", Zero(book.deltas.maturity), 3)]


def outcome(threads):
    trade = {"kind": "idi_option", "maturity": "10d", "start": {"from": "2015-04-07", "to": "2015-04-14"}}
    market = {"kind": "history", "data": sys.argv[1], "vols": "0.2%"}
    methods = [Dear(id="dear"), DearMarket(id="derived"), Outer(), {"kind": "market"}]
    scenario = {"market": market, "trades": [trade], "methods": methods, "strategies": [Bonds()]}
    try:
        return simulator.run(scenario, threads=threads).summary[["premium_mean", "total_mean"]].to_numpy().tolist()
    except InputError as error:
        return str(error)


lock = threading.Lock()  # cannot be pickled
MarketMethod.prices(ForwardRateOption)(lambda *_: lock)  # and must not matter, since nothing here uses it
found = [outcome(1), outcome(2)]
MarketMethod.prices(Zero)(lambda *arguments: lock and zero(*arguments))
found.append(outcome(2))
Dear.prices(IdiOption)(lambda *arguments: lock and dear(*arguments))
print(json.dumps([*found, outcome(2)]))
"""


@pytest.fixture(scope="module")
def outcomes(invented_history, tmp_path_factory):
    script = tmp_path_factory.mktemp("script") / "study.py"
    script.write_text(SCRIPT)
    script.with_name("library.py").write_text("import simulator\nclass Inner(simulator.MarketMethod): pass")
    return json.loads(subprocess.check_output([sys.executable, script, invented_history]))


def test_a_scripts_methods_and_instruments_give_one_answer_or_say_that_they_cannot_be_sent(outcomes):
    alone, in_processes, *refusals = outcomes
    dear, derived, outer, market = (premium for premium, _ in alone)
    assert dear == derived == outer > 20 * market
    assert in_processes == alone
    assert all("cannot be sent to other processes" in refusal and "one thread" in refusal for refusal in refusals)
