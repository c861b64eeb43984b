"""One day's tree of four meetings, with its deltas, beside the same tilt in plain NumPy."""

import itertools
from datetime import date
from functools import partial

import numpy as np
from harness import best_time, data_argument
from scipy.optimize import minimize
from scipy.special import logsumexp, softmax

import simulator
from simulator.data import DataDirectory
from simulator.market import Context, decisions
from simulator.market.sources.history import History
from simulator.pricing.copom import Copom

DAY, MATURITY = date(2026, 3, 2), date(2026, 9, 1)


def main() -> None:
    source = History().open(DataDirectory(data_argument(__doc__ + " Copom options make it do its whole work.")))

    def today() -> simulator.MarketState:
        return next(source.states(DAY, DAY, Context()))

    def priced(strikes: int) -> None:
        decisions._tree.cache_clear()
        state = today()
        ladder = state.idi_forward(MATURITY) + 20 * (np.arange(strikes)[:, None] - strikes // 2)
        Copom().value(simulator.IdiOption(MATURITY, ladder), {}, state)

    state = today()
    ((_, tilt),) = decisions.tilts(state, MATURITY)
    tree, discount = tilt.tree, state.curve.discount(MATURITY).item()

    def plain() -> None:
        """A row for each sequence and a column for each gap, given to SciPy. It finds no delta."""
        picks = np.array(list(itertools.product(range(13), repeat=4)))
        quoted = [(picks[:, j] == k) - tree._quoted[j, k] for j, k in np.argwhere(~np.isnan(tree._quoted))]
        gaps = np.column_stack([(tree.discounts.ravel() - discount) / tree._unit, *quoted])
        slack = np.r_[0.0, np.full(len(quoted), 0.01)]

        def loss(x):
            logs = tree._log_prior.ravel() + gaps @ x
            return logsumexp(logs) + slack @ x**2 / 2, softmax(logs) @ gaps + slack * x

        minimize(loss, 0 * slack, jac=True, method="BFGS", tol=1e-8)

    one, hundred, baseline = (best_time(work, 10) for work in (partial(priced, 1), partial(priced, 100), plain))
    quoted = sum(state.copom.quotes(day) is not None for day in state.meetings[:4].tolist())
    print(f"{tilt.weights.ndim} meetings, {quoted} with Copom options: {one:.3f} s, {one / baseline:.2f} x plain NumPy")
    print(f"100 strikes: {hundred:.3f} s, {hundred / one:.2f} x one")


if __name__ == "__main__":
    main()
