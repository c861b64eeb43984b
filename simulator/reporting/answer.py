"""The sentences that open the report: what did best for each trade, by how much, and whether that is beyond noise."""

import math
from collections import Counter
from dataclasses import dataclass
from typing import Any

from simulator.analysis.intervals import FEWEST_PERIODS
from simulator.reporting import ranking
from simulator.reporting.cases import CaseNames, has_no_trades, settings_by_case, sides, under, unhedged_test, vol_moves
from simulator.reporting.language import Language
from simulator.reporting.numbers import HALF_A_CENT, basis_points_per_real
from simulator.results.tables import RunTables

_MOST_TRADES = 300
_MOST_CASES = 3

Row = Any  # a named tuple of the summary or of the comparisons


@dataclass(frozen=True)
class Finding:
    trade: str
    verdict: str
    """`clear`, `tie`, `untested`, `alone` or `sweep`."""
    text: str


@dataclass(frozen=True)
class Answer:
    opening: str
    """The one sentence that a page opens with. It is of the first trade, or of the winners of many."""
    lead: str
    """The sentence on all trades together. It is empty if there is one trade, or nothing to rank."""
    findings: list[Finding]
    trades_left_out: int


@dataclass(frozen=True)
class _Contest:
    """One trade, in the cases that are ranked together."""

    rows: list[Row]
    """Best first."""

    @property
    def verdict(self) -> str:
        if len(self.rows) == 1:
            return "alone"
        if any(row.tied for row in self.rows[1:]) or abs(self.rows[1].gap) < HALF_A_CENT:
            return "tie"
        return "untested" if math.isnan(self.rows[1].gap_low) else "clear"


def answer(tables: RunTables, language: Language) -> Answer:
    contests = [_Contest(rows) for rows in ranking.contests(ranking.ranked(tables))]
    by_trade: dict[str, list[_Contest]] = {}
    for contest in contests:
        by_trade.setdefault(str(contest.rows[0].trade), []).append(contest)
    writer = _Writer(tables, language)
    findings = []
    for trade, of_trade in list(by_trade.items())[:_MOST_TRADES]:
        if has_no_trades(tables.info):
            verdict = of_trade[0].verdict if len(of_trade) == 1 else "sweep"
            findings.append(Finding(trade, verdict, " ".join(map(writer.own_account, of_trade[:_MOST_CASES]))))
        elif len(of_trade) == 1:
            findings.append(Finding(trade, of_trade[0].verdict, writer.one_contest(of_trade[0])))
        else:
            findings.append(Finding(trade, "sweep", writer.many_contests(of_trade)))
    noun = "trade" if len(contests) == len(by_trade) else "ranking"
    lead = writer.tally(contests, noun) if len(by_trade) > 1 else ""
    opening = lead if lead and len(by_trade) >= ranking.MANY_TRADES else writer.opening(next(iter(by_trade.values())))
    return Answer(opening, lead, findings, len(by_trade) - len(findings))


class _Writer:
    """Puts the rows of the ranking into sentences."""

    def __init__(self, tables: RunTables, language: Language) -> None:
        self._language, self._words = language, language.words["answer"]
        self._case = CaseNames(tables.info, language)
        self._sides = sides(tables.info)
        self._has_no_trades, self._has_cases = has_no_trades(tables.info), tables.summary["contest"].nunique() > 1
        self._unhedged = unhedged_test(tables.info)
        self._is_simulated = tables.info.get("sampling") == "paths"
        self._settings = settings_by_case(tables.info)

    def opening(self, contests: list[_Contest]) -> str:
        """One sentence on a trade: who wins its first contest and at what cost, or else what it made."""
        contest, best = contests[0], contests[0].rows[0]
        trade = self._words["subjects"][self._sides.get(str(best.trade), "book")].format(trade=best.trade)
        if len(contest.rows) == 1 and len(contests) > 1:
            low, *_, high = sorted((each.rows[0] for each in contests), key=lambda row: row.total_mean)
            ends = {
                name: self._say("who_in_case", who=self._language.reais(row.total_mean), case=self._case(row.contest))
                for name, row in (("low", low), ("high", high))
            }
            return self._say("opening_range", trade=trade, **ends)
        if self._has_cases:
            trade = self._say("who_in_case", who=trade, case=self._case(best.contest))
        if len(contest.rows) == 1:
            opening = "made" if self._has_no_trades else "opening_alone"
            return self._say(opening, trade=trade, who=self._who(best), pnl=self._pnl(best))
        second, verdict = contest.rows[1], contest.verdict
        doubt = self._words["doubts"]["one" if best.lanes == 1 and verdict != "tie" else verdict]
        names = {"who": self._who(best), "second": self._who(second), "doubt": doubt}
        if self._has_no_trades:
            return self._say("opening_own", pnl=self._pnl(best), other=self._language.reais(second.total_mean), **names)
        score = self._language.reais(best.score)
        if best.costs_pv_mean <= -HALF_A_CENT:
            score = self._say("with_cost", score=score, cost=self._language.reais(-best.costs_pv_mean))
        return self._say("opening", trade=trade, score=score, other=self._language.reais(second.score), **names)

    def one_contest(self, contest: _Contest) -> str:
        """Say who won, what it made, by how much it leads, and what to charge."""
        best, alone = contest.rows[0], len(contest.rows) == 1
        opening = self._say("alone" if alone else "best", score=self._score(best))
        made = self._say("made" if alone else "best_made", who=self._who(best), pnl=self._pnl(best))
        if alone and best.lanes == 1:
            return " ".join([made, *self._bias(best)])
        if best.costs_mean <= -HALF_A_CENT:
            opening += " " + self._say("cost", amount=self._language.reais(-best.costs_mean))
        sentences = [made, opening] if alone else [made, opening, *self._margin(contest)]
        return " ".join([*sentences, *self._against_no_hedge(contest), *self._bias(best), *self._charge(best)])

    def own_account(self, contest: _Contest) -> str:
        """Say which strategy made the most, and by how much."""
        best = contest.rows[0]
        who, case = self._who(best), self._case(best.contest) if self._has_cases else ""
        who = self._say("who_in_case", who=who, case=case) if case else who
        made = self._say("made" if len(contest.rows) == 1 else "best_made", who=who, pnl=self._pnl(best))
        return " ".join([made, *(self._margin(contest) if contest.rows[1:] else [])])

    def many_contests(self, contests: list[_Contest]) -> str:
        """Say how the winners' scores and P&L range over contests that are ranked apart."""
        bests = sorted((contest.rows[0] for contest in contests), key=lambda row: row.score)
        ends = {
            name: self._say("in_case", amount=self._score(row), case=self._case(row.contest), who=self._who(row))
            for name, row in (("low", bests[0]), ("high", bests[-1]))
        }
        spread = self._say("sweep", cases=self._language.count(len(contests), "case"), **ends)
        by_total = sorted(bests, key=lambda row: row.total_mean)
        ends = {
            name: self._say("in_case", amount=self._pnl(row), case=self._case(row.contest), who=self._who(row))
            for name, row in (("low", by_total[0]), ("high", by_total[-1]))
        }
        sentences = self._say("sweep_made", **ends), spread, self.tally(contests, "case"), self._say("sweep_untested")
        return " ".join(filter(None, sentences))

    def tally(self, contests: list[_Contest], noun: str) -> str:
        """Who ranks first most often. A shared first place counts for each who shares it."""
        contested = [contest for contest in contests if len(contest.rows) > 1]
        if not contested:
            return ""
        firsts = Counter(self._who(row) for contest in contested for row in contest.rows if row.rank == 1)
        clear = Counter(self._who(contest.rows[0]) for contest in contested if contest.verdict == "clear")
        who = max(firsts, key=lambda name: (firsts[name], clear[name]))
        level = sum(wins == firsts[who] for wins in firsts.values()) - 1
        number, count = self._language.number, self._language.count
        wins, among = number(firsts[who], 0), count(len(contested), noun)
        if level:
            return self._say("tally_level", leaders=number(level + 1, 0), wins=wins, among=among)
        sentences = [self._say("tally", who=who, wins=wins, among=among)]
        if all(contest.verdict == "untested" for contest in contested):
            sentences.append(self._words["doubts"]["untested"] + ".")
        else:
            sentences.append(self._say("tally_clear" if clear[who] else "tally_unclear", clear=number(clear[who], 0)))
        return "".join(sentences)

    def _margin(self, contest: _Contest) -> list[str]:
        """Say how far behind the second is, and whether that is beyond noise."""
        best, second = contest.rows[:2]
        difference = second.score - best.score if math.isnan(second.gap) else second.gap
        margin = "same" if abs(difference) < HALF_A_CENT else "margin"
        sentences = [self._say(margin, who=self._who(second), gap=self._money(difference, best))]
        if not math.isnan(best.rank_live):
            sentences.append(self._say("matured"))
        if contest.verdict == "tie":
            tied = [row for row in contest.rows[1:] if row.tied] or [second]
            rivals = self._who(tied[0]) if len(tied) == 1 else self._language.count(len(tied), "other")
            sentences.append(self._say("tie", rivals=rivals))
        elif contest.verdict == "untested":
            sentences.append(self._say("untested"))
        else:
            sentences.append(
                self._say("clear", low=self._language.reais(second.gap_low), high=self._language.reais(second.gap_high))
            )
        return sentences

    def _against_no_hedge(self, contest: _Contest) -> list[str]:
        best = contest.rows[0]
        alike = (row for row in contest.rows if row.method == best.method and best.case in row.cases)
        bare = next((row for row in alike if self._unhedged(row.case, row.strategy)), None)
        if bare is None or bare.score - best.score < HALF_A_CENT:
            return []
        cut = math.floor(1000 * (1 - best.score / bare.score)) / 10  # 99.97% is not all of it
        return [self._say("no_hedge", score=self._score(bare), cut=self._language.number(cut, 1))]

    def _pnl(self, row: Row) -> str:
        return self._say("pnl" if row.lanes == 1 else "mean_pnl", amount=self._language.reais(row.total_mean))

    def _bias(self, best: Row) -> list[str]:
        """Give the mean hedging error, and say whether it can be told from zero."""
        mean, sentence = best.hedging_error_mean, "one_error" if best.lanes == 1 else "mean"
        if (
            best.independent_periods >= FEWEST_PERIODS
            and not math.isnan(best.hedging_error_low)
            and abs(mean) >= HALF_A_CENT
        ):
            is_noise = best.hedging_error_low <= 0 <= best.hedging_error_high
            sentence = "mean_in_noise" if is_noise else "mean_beyond_noise"
        sentences = [self._say(sentence, amount=self._money(mean, best))]
        if abs(best.inception_mean) >= HALF_A_CENT:
            sentences.append(self._say("inception", amount=self._language.reais(best.inception_mean)))
        return sentences

    def _charge(self, best: Row) -> list[str]:
        def said(amount: float, points: float) -> str:
            """Who pays whom, with no minus sign."""
            size = self._language.reais(abs(amount))
            if not math.isnan(points):
                figure = self._language.number(abs(points), 2 if abs(points) >= 0.1 else 4)
                size = self._say("a_year", amount=size, points=figure)
            owed, spare = self._words["sides"][self._sides.get(str(best.trade), "book")]
            return (owed if amount > -HALF_A_CENT else spare).format(amount=size)

        if best.lanes == 1:
            return []
        side = said(best.charge_mean, best.charge_mean_bp)
        if math.isnan(best.charge_95):
            return [self._say("charge_mean", side=side)]
        has_real_tails = not self._is_simulated or vol_moves(under("market", self._settings.get(best.case, {})))
        tail = said(best.charge_95, best.charge_95_bp)
        sentences = [self._say("charge" if has_real_tails else "charge_of_market", side=side, tail=tail)]
        low, high = best.charge_95_low, best.charge_95_high
        if best.charge_95 <= -HALF_A_CENT:  # the amount said is the opposite
            low, high = -high, -low
        interval = "charge_at_least" if math.isnan(high) else "charge_at_most" if math.isnan(low) else "charge_interval"
        sentences.append(self._say(interval, low=self._language.reais(low), high=self._language.reais(high)))
        return sentences if has_real_tails else [*sentences, self._say("see_quote")]

    def _say(self, sentence: str, **parts: object) -> str:
        return self._words[sentence].format(**parts)

    def _who(self, row: Row) -> str:
        who = row.strategy if self._has_no_trades else self._say("who", method=row.method, strategy=row.strategy)
        chosen = self._case.shared(row.cases, without=row.contest)
        return self._say("who_in_case", who=who, case=chosen) if chosen else who

    def _score(self, row: Row) -> str:
        return self._money(row.score, row)

    def _money(self, value: float, row: Row) -> str:
        """An amount in R$, followed by its basis points of the row's notional."""
        points = value * basis_points_per_real(row.notional_mean)
        if math.isnan(points):
            return self._language.reais(value)
        figure = self._language.number(points, 2 if abs(points) >= 0.1 else 4)
        return f"{self._language.reais(value)} ({figure}\N{NO-BREAK SPACE}{self._language.unit('bp')})"
