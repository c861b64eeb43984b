"""What a day's curve and Copom options price for the coming meetings."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from functools import lru_cache

import numpy as np

from simulator.arrays import DAY, Dates, Floats, Ints, take_lanes
from simulator.conventions import YEAR
from simulator.errors import InputError, Notice
from simulator.market.meetings import decision_day
from simulator.market.state import MarketState, listed_maturities
from simulator.models.copom import MOST_MEETINGS, Chances, NoTilt, Tilt, Tree, implied_moves

_SOUND_SUMS = 90.0, 110.0
_FARTHEST_MEAN = 0.005


@dataclass(frozen=True, eq=False)
class Implied:
    """The meetings from today to the last DI1 within a year."""

    cdi: float
    """The last published."""
    dates: Dates
    days: Ints
    moves: Floats
    contract_days: Ints
    contract_discounts: Floats

    def log_discounts(self) -> Floats:
        """By business day, up to the last DI1: forwards step on the meetings, and every DI1 keeps its price."""
        days, knots = np.arange(self.contract_days[-1] + 1), np.r_[0, self.contract_days]
        levels = self.cdi + np.r_[0.0, self.moves.cumsum()][self.days.searchsorted(days[:-1], side="right")]
        logs = np.r_[0.0, np.log1p(levels).cumsum() / -YEAR]
        return logs + np.interp(days, knots, np.log(np.r_[1.0, self.contract_discounts]) - logs[knots])


def implied(state: MarketState, horizon: int = 0, lane: int = 0) -> Implied:
    """A `horizon` beyond those DI1s, in business days, counts as one more. A what-if keeps the day's own moves."""
    curve, listed = state.quoted_curve or state.curve, listed_maturities(state)
    days = state.calendar.days(state.date, listed)
    days = days[(days > 0) & (days <= max(horizon, YEAR))]
    days = np.append(days, horizon) if horizon > days.max(initial=0) else days
    if not len(days):
        raise InputError(f"no DI1 of {state.date} matures within a year; add the short contracts to the data")

    def compute() -> Implied:
        ahead = state.calendar.days(state.date, state.meetings)
        counted, own = ahead < days[-1], np.array([lane])
        discounts = take_lanes(state.once(("to", days[-1]), lambda: curve.discount_after(days[:, None])), own)
        cdi = take_lanes(_last_cdi(state), own).item()
        moves = implied_moves(cdi, ahead[counted], days, discounts[:, 0])
        return Implied(cdi, state.meetings[counted], ahead[counted], moves, days, discounts[:, 0])

    return state.once(("implied moves", days[-1], lane), compute)


def _last_cdi(state: MarketState) -> Floats:
    """A day that is only expected has had no CDI published, though a decision may have taken effect."""
    seen = state.copom
    if seen.day < state.date and len(state.accrual.days) and seen.meetings.ahead(seen.day)[0] < state.day:
        return state.accrual.factors[-1:] ** YEAR - 1
    return state.cdi


def meetings_before(state: MarketState, maturity: Dates) -> Ints:
    return state.meetings.searchsorted(maturity)


def contract_after(state: MarketState, effective: date) -> date | None:
    """The DI1 whose tree gives a decision's probabilities, unless too many meetings come before it."""
    listed = listed_maturities(state)
    later = listed[listed > np.datetime64(effective, "D")][:1]
    is_ahead = np.datetime64(effective, "D") in state.meetings
    return later.tolist()[0] if is_ahead and len(later) and meetings_before(state, later)[0] <= MOST_MEETINGS else None


def doubts(state: MarketState, found: Implied, used: Sequence[int], with_quotes: bool = True) -> Iterator[Notice]:
    """Of the meetings' dates, and of quotes that are at odds with themselves or with the curve."""
    for effective, move in zip(found.dates[used].tolist(), found.moves[used].tolist(), strict=True):
        quotes = state.copom.quotes(effective)
        if (
            with_quotes
            and quotes
            and not (_SOUND_SUMS[0] <= quotes.total <= _SOUND_SUMS[1] and abs(quotes.mean - move) <= _FARTHEST_MEAN)
        ):
            yield Notice(
                "Some Copom options' premiums sum to under 90 or over 110, or their mean is over 50 bp from the "
                "curve's move. They are used as they are. The meetings: {each}.", each=decision_day(effective),
            )  # fmt: skip
    if used:
        yield from state.copom.meetings.doubts(state.date, found.dates[used[-1]].item())


def tilts(state: MarketState, maturity: date, with_quotes: bool = True) -> Iterator[tuple[int, Tilt | None]]:
    """Each lane of the curve with its tree, for a maturity that has one to `MOST_MEETINGS` meetings before it.

    In a what-if that goes past the tree's last sequence there is None: as P nears it, nothing is left uncertain.
    """
    discounts, base = (curve.discount(maturity)[0] for curve in (state.curve, state.quoted_curve or state.curve))
    is_real = state.quoted_curve is None and state.copom.day == state.date and not state.copom.is_imagined
    for lane, discount in enumerate(discounts.tolist()):
        quoted_lane = min(lane, len(base) - 1)
        tree, quoted = _tree_of(state, maturity, with_quotes, quoted_lane), base[quoted_lane].item()
        try:
            if not (is_real or tree.reaches(discount)):
                yield lane, None
            elif discount == quoted or not tree.reaches(quoted):
                yield lane, _tilted(tree, discount)
            else:
                yield lane, tree.moved(_tilted(tree, quoted), discount)
        except NoTilt:
            raise InputError(
                f"on {state.date} the tilt of the COPOM tree to {maturity} does not converge: no mix of decisions "
                "within 150 bp of the implied moves gives that DI1's price; check it, the CDI and the meeting dates, "
                "or use another method"
            ) from None


def _tree_of(state: MarketState, maturity: date, with_quotes: bool, lane: int) -> Tree:
    def build() -> Tree:
        days, count = state.curve.days(maturity).item(), int(meetings_before(state, np.array(maturity, DAY)))
        found = implied(state, days, lane)
        quotes = [state.copom.quotes(day) if with_quotes else None for day in found.dates[:count].tolist()]
        if state.copom.day == state.date:
            for doubt in doubts(state, found, list(range(count)), with_quotes):
                state.context.warnings[doubt] = 1
        chances = tuple(tuple(each.chances.items()) if each else () for each in quotes)
        # Between two DI1s the curve's P is an interpolation that smears the steps, and says nothing of a decision.
        basis = 0.0 if days in found.contract_days else np.log(base[0, lane]) - found.log_discounts()[days]
        return _tree(found.cdi, tuple(found.days[:count]), tuple(found.moves[:count]), days, chances, basis)

    base = (state.quoted_curve or state.curve).discount(maturity)
    return build() if base.size > 1 else state.once(("tree", maturity, with_quotes), build)  # many lanes' would not fit


@lru_cache(maxsize=12)
def _tree(
    cdi: float,
    effective: tuple[int, ...],
    moves: tuple[float, ...],
    days: int,
    quotes: tuple[Chances, ...],
    basis: float,
) -> Tree:
    """A day's what-ifs share its tree."""
    return Tree(cdi, np.array(effective), np.array(moves), days, quotes, basis)


@lru_cache(maxsize=12)
def _tilted(tree: Tree, discount: float) -> Tilt:
    return tree.tilted(discount)


def chance_of(state: MarketState, effective: date, changes: Floats, with_quotes: bool = True) -> Floats | None:
    """Each change's probability at a meeting, and its slope in the P of `contract_after`: `(2, changes, lanes)`."""
    if (maturity := contract_after(state, effective)) is None:
        return None
    meeting, discounts = int(meetings_before(state, np.array(effective, DAY))), state.curve.discount(maturity)
    chances = np.zeros((2, len(changes), discounts.size))  # no strike lies past the tree's last sequence
    for lane, tilt in tilts(state, maturity, with_quotes):
        if tilt:
            chances[:, :, lane] = tilt.chance(meeting, changes)
    return chances


def stepped(discounts: Floats, found: Implied) -> Floats:
    """A curve by business day, with its first year's forwards stepping on the meetings."""
    logs = found.log_discounts()
    return np.r_[np.exp(logs), discounts[len(logs) :]]


def expected_cdi(state: MarketState) -> float:
    """Today's: the last one, and the implied move of a decision that takes effect today."""
    found = implied(state)
    return found.cdi + float(found.moves[found.days == 0].sum())
