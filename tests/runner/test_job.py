import pytest

from kit import CALL, HULL_WHITE, run, scenario
from simulator import InputError
from simulator.runner.job import plan_job, run_size
from simulator.scenario.scenario import as_scenario


@pytest.mark.parametrize(
    ("paths", "kept", "message"),
    [(10**12, 20, "lanes times days"), (10**9, 20, "rows of outcomes"), (10**6, "all", "lower output.ledger_lanes")],
)
def test_an_oversized_run_is_refused_before_it_starts(paths, kept, message):
    with pytest.raises(InputError, match=message):
        run(HULL_WHITE | {"paths": paths}, [CALL], output={"ledger_lanes": kept})


@pytest.mark.parametrize("kept", [3, [0, 5], "all", "worst:4"])
def test_the_size_of_a_run_is_the_rows_that_it_writes(kept):
    arguments = (HULL_WHITE, [CALL | {"maturity": "5d"}], ["market"], ["unhedged", "delta"])
    size = run_size(plan_job(as_scenario(scenario(*arguments, output={"ledger_lanes": kept}))).cases)
    result = run(*arguments, output={"ledger_lanes": kept})
    assert (size.outcome_rows, size.ledger_rows) == (len(result.outcomes), len(result.ledger))
