"""The report as a reader meets it: in Chromium, in both languages, on a desktop and on a phone."""

import functools
import io
import re

import pypdf
import pytest
from fake_run import fake_run

import simulator
from kit import report_page, thorough, write_report

CELLS = "rows => rows.map(row => [...row.cells].map(cell => [...cell.childNodes].map(node => node.textContent)))"
OUTLINE = "() => getComputedStyle(document.activeElement).outlineStyle"


class Reader:
    def __init__(self, language, width, runs, file, visit):
        self.language, self._width, self._runs, self._file, self._visit = language, width, runs, file, visit

    def open(self, name):
        self.page = self._visit(self._file(name, self.language), self._width)
        return self.page, self._runs(name)

    def written(self, value, decimals=2):
        return f"{value:z,.{decimals}f}".translate(str.maketrans(",.", ",." if self.language == "en" else ".,"))

    def either(self, english, portuguese):
        return english if self.language == "en" else portuguese

    def table(self, selector):
        return [[cell[0] for cell in row] for row in self.page.locator(f"{selector} tbody tr").evaluate_all(CELLS)]


@pytest.fixture(scope="module")
def file(runs, tmp_path_factory):
    @functools.cache
    def written(name, language):
        path = tmp_path_factory.mktemp("pages") / "report.html"
        path.write_text(report_page(runs(name, language)), encoding="utf-8")
        return path

    return written


@pytest.fixture(params=[("en", 1280), thorough(("en", 375)), thorough(("pt-BR", 1280)), ("pt-BR", 375)], ids=str)
def reader(request, runs, file, visit):
    return Reader(*request.param, runs, file, visit)


def test_it_opens_with_the_pnl_and_then_ranks_as_the_summary_does(reader):
    page, run = reader.open("demo")
    summary = run.summary.sort_values(["trade", "rank"], kind="stable")
    assert page.locator("table").first.get_attribute("class") == "money"
    rows = zip(
        summary.itertuples(), reader.table(".money"), page.locator("#ranking tbody tr").evaluate_all(CELLS), strict=True
    )
    for row, money, (_, _, _, rms, mean, interval, tail, *_) in rows:
        hedge = row.hedge_futures_mean + row.hedge_options_mean + row.hedge_carry_mean
        errors = row.hedging_error_mean, row.score
        amounts = row.total_mean, row.carry_mean, row.mtm_mean, hedge, row.costs_mean, *errors
        assert [money[0].split()[0], *money[1:]] == [
            str(row.rank),
            row.method,
            row.strategy + ("†" if row.no_vega else ""),
            *map(reader.written, amounts),
        ]
        assert interval[0].split()[::2] == [
            reader.written(row.hedging_error_low),
            reader.written(row.hedging_error_high),
        ]
        for (reais, points), value in zip((mean, rms, tail), (*errors, row.hedging_error_es95), strict=True):
            assert (reais, points.split()[0]) == (
                reader.written(value),
                reader.written(1e4 * value / row.notional_mean),
            )


def test_charts_give_their_values_and_end_at_the_tables_mean(reader):
    page, run = reader.open("demo")
    best = run.summary.query("trade == 'note' and rank == 1").iloc[0]
    assert best.lanes > 1024  # more than the quantiles' sample
    waterfall, _, legs = page.locator("#charts figure").all()[:3]
    waterfall.locator(".plot").focus()
    assert waterfall.locator(".readout div").text_content() == f"R$\xa0{reader.written(best.total_mean)}"
    page.keyboard.press("ArrowLeft")
    assert waterfall.locator(".readout div").text_content().endswith(f"R$\xa0{reader.written(best.costs_mean)}")
    box = legs.locator(".plot").bounding_box()
    legs.locator(".plot").hover(position={"x": box["width"] - 20, "y": 100})
    shown = legs.locator(".readout div").last.text_content().split("\xa0")[1]
    assert shown in [reader.written(best.total_mean, decimals) for decimals in range(3)]


def test_a_book_shows_its_members_and_sorts_them(reader):
    page, run = reader.open("book")
    own = run.positions.query("strategy == 'delta'").groupby("member", observed=True)[["carry", "mtm"]].mean()
    own.insert(0, "total", own.carry + own.mtm)
    expected = [[name, *map(reader.written, row)] for name, *row in own.sort_values("total").itertuples()]
    assert reader.table("#members") != expected
    for order in (expected, expected[::-1]):
        page.locator("#members th button").nth(1).press("Enter")
        assert [row[1] for row in reader.table("#members")] == [row[1] for row in order]
        assert sorted([name, total, *lines] for name, total, _, *lines in reader.table("#members")) == sorted(order)
        assert page.evaluate(OUTLINE) == "solid"


def test_a_worst_day_shows_the_move_and_what_was_held(reader):
    page, run = reader.open("copom")
    cut = run.holdings[run.holdings.case == run.summary.case.iloc[0]]
    held = cut[cut.date == "2026-09-16"].quantity.item()
    day = dict(zip(page.locator("#worst th").all_text_contents(), reader.table("#worst")[0], strict=True))
    assert day[reader.either("Date", "Data")] == reader.either("2026-09-17", "17/09/2026")
    assert day[reader.either("Rate move (bp)", "Variação da taxa (pb)")] == reader.written(-50, 1)
    assert day[reader.either("Hedge held", "Hedge em carteira")] == f"DI1F27: {reader.written(held)}"

    assert reader.either("what-if path", "hipotética") in page.inner_text("header")
    assert page.locator("#pick-case").evaluate("picker => picker.scrollWidth <= picker.clientWidth")
    vols = page.locator("#cases figure", has_text=reader.either("Vols through", "Vols ao longo")).first
    assert reader.either("They did not move.", "Não houve variação.") in vols.text_content()
    assert reader.written(0) in vols.locator("text").all_text_contents()


def test_each_kept_path_is_seen_alone_and_tails_are_labelled(reader):
    page, run = reader.open("book")
    worst = run.outcomes.query("strategy == 'delta'").nsmallest(3, "hedging_error")
    tails = reader.either(["the worst hedging", "worst 5%", ""], ["o pior erro", "5% piores", ""])
    assert page.locator("#pick-lane option").count() == 3
    for lane, tail in zip(worst.itertuples(), tails, strict=True):
        page.select_option("#pick-lane", str(lane.lane))
        label = page.locator("#pick-lane option:checked").text_content()
        assert reader.written(lane.total) in label and tail in label and ("·" in label) == bool(tail)
        page.locator("#lane-charts .plot").first.focus()
        shown = page.locator("#lane-charts .readout div").last.text_content().split("\xa0")[1]
        assert shown in [reader.written(lane.total, decimals) for decimals in range(3)]


def test_a_sweep_shows_cost_against_risk_with_cases_in_words(reader):
    page, run = reader.open("sweep")
    assert "strategies.0" not in page.inner_text("main")
    chart, dearest = page.locator("#cases figure").first, run.summary.nsmallest(1, "costs_mean").iloc[0]
    chart.locator(".plot").focus()
    words = reader.either("no-trade band in contracts", "banda sem ajuste em contratos")
    assert words in page.inner_text("#cases")
    assert chart.locator(".readout b").text_content().endswith(f"delta: {dearest.case.partition('=')[2]}")
    shown = [line.split("\xa0")[1] for line in chart.locator(".readout div").all_text_contents()]
    assert shown == [reader.written(-dearest.costs_mean), reader.written(dearest.score + dearest.costs_pv_mean)]


def test_many_trades_get_a_table_of_winners(reader):
    page, run = reader.open("many")
    strikes, best = (
        page.locator(".winners th").all_text_contents()[2:],
        run.summary.query("rank == 1").set_index("trade"),
    )
    shown = {
        f"{row[0]}[{k}]": cell.split()[0]
        for row in reader.table(".winners")
        for k, cell in zip(strikes, row[2:], strict=True)
    }
    assert shown == best.method.to_dict() and len(shown) == 8
    means = run.summary.groupby([run.summary["trade"].str.partition("[")[0], "method"], observed=True)["score"].mean()
    assert {row[0]: row[1] for row in reader.table(".winners")} == means.unstack().idxmin(axis=1).to_dict()


def test_the_keyboard_goes_from_the_ranking_to_the_pickers_in_sight(reader):
    page, _ = reader.open("demo")
    before = page.inner_html("#charts")
    page.locator("#ranking th button").nth(8).focus()
    for key in ("Tab", "ArrowDown", "ArrowDown"):
        page.keyboard.press(key)
        assert page.evaluate(OUTLINE) == "solid"
    names = page.locator("#ranking tr:focus .name").all_text_contents()
    assert names == reader.table("#ranking")[2][1:3]
    page.keyboard.press("Enter")
    assert [page.input_value(f"#pick-{key}") for key in ("method", "strategy")] == names
    assert page.inner_html("#charts") != before
    for key in ("Home", "ArrowDown", "End"):
        page.keyboard.press(key)
        assert page.evaluate("document.activeElement.id") == "pick-strategy" and page.evaluate(OUTLINE) == "solid"
        assert 0 <= page.locator("#pick-strategy").bounding_box()["y"] < page.viewport_size["height"]
        assert "NaN" not in page.inner_html("#detail")
    page.select_option("#pick-unit", "bp")
    assert reader.either("Hedging error (bp)", "Erro de hedge (pb)") in page.text_content("#charts")


@pytest.mark.parametrize("name", ["book", "sweep", thorough("copom"), thorough("many")])
def test_the_page_fits_the_screen_and_passes_axe(reader, name, axe):
    page, _ = reader.open(name)
    assert page.evaluate("document.documentElement.scrollWidth") <= page.viewport_size["width"]
    page.evaluate(axe)
    found = page.evaluate("axe.run({resultTypes: ['violations']}).then(result => result.violations)")
    assert [(each["id"], each["nodes"][0]["html"]) for each in found if each["impact"] in ("serious", "critical")] == []


@pytest.mark.parametrize("name", ["=1+1", "</script><script>alert(1)</script>", '"><img src=x> {0} {{7*7}} <!--'])
def test_names_stay_text(visit, tmp_path, name):
    run = fake_run(trades=[name], methods=[name], strategies=[name], cases=[name, "base"], warnings=[name])
    run.info["name"] = name
    page = visit(write_report(run, tmp_path))
    for selector in ("h1", "#answer p b", "#warnings li", ".money td.name", "#pick-trade option"):
        assert page.locator(selector).first.text_content() == name
    assert page.locator("#charts .plot").count() > 0


def test_after_back_the_pickers_and_the_charts_agree(reader):
    page, run = reader.open("demo")
    for key, name in ("trade", "call"), ("method", "low_vol"), ("strategy", "weekly"):
        page.select_option(f"#pick-{key}", name)
    page.goto("about:blank")
    page.go_back(wait_until="load")
    page.wait_for_timeout(200)  # a browser restores a form after the page has loaded
    trade, method, hedge = (page.input_value(f"#pick-{key}") for key in ("trade", "method", "strategy"))
    total = run.summary.set_index(["trade", "method", "strategy"])["total_mean"][trade, method, hedge]
    page.locator("#charts .plot").first.focus()
    assert page.locator("#charts .readout div").first.text_content() == f"R$\xa0{reader.written(total)}"


def test_the_tests_of_the_methods_sort_by_their_figures(reader):
    page, run = reader.open("demo")
    page.locator(".tests th button").nth(3).click()
    tested = run.summary[(run.summary["strategy"] != "unhedged") & run.summary["test_mean_low"].notna()]
    figures = [text.split()[0] for text in page.locator(".tests td:nth-child(4) small").all_text_contents()]
    assert figures == [reader.written(value) for value in sorted(tested["test_mean"])]


@pytest.fixture(scope="module")
def morning(invented_history, tmp_path_factory):
    sheet = simulator.daily("morning", date="2026-03-04", data=invented_history, set={"risk.window": 30})
    return sheet.save(tmp_path_factory.mktemp("morning") / "sheet") / "daily.html"


@pytest.mark.parametrize("name", ["demo", "sweep", "many", "morning"])
def test_a_phone_opens_on_a_sentence_and_a_chart_and_keeps_names_beside_amounts(name, file, morning, visit):
    page = visit(morning if name == "morning" else file(name, "pt-BR"), 375)
    assert page.evaluate("document.querySelector('#opening .lead + .plots .plot').getBoundingClientRect().bottom") < 667
    for table in page.locator("table:visible:has(td:not(.name))").all():
        row = table.locator("tbody tr").first
        amount = row.locator("td:visible:not(.pinned)").first.bounding_box()
        assert amount["x"] + amount["width"] <= 375
        name_cell = row.locator(".pinned")
        before = name_cell.bounding_box()["x"]
        table.evaluate("table => table.parentNode.scrollLeft = 1000")
        assert name_cell.bounding_box()["x"] == pytest.approx(before, abs=1) and name_cell.text_content()


def printed_pages(page):
    return [each.extract_text() for each in pypdf.PdfReader(io.BytesIO(page.pdf(format="A4"))).pages]


def test_a_printed_table_has_its_headings_on_every_page_and_no_title_is_stranded(visit, tmp_path):
    run = fake_run(trades=[f"deal{n}" for n in range(30)], methods=["first", "second"], strategies=["x", "y"])
    page = visit(write_report(run, tmp_path))
    pages, titles = printed_pages(page), page.locator("h2, h3").all_text_contents()
    with_rows = [text for text in pages if len(re.findall(r"deal\d+ +(first|second)", text)) > 1]
    assert len(with_rows) > 4 and all(re.search("Trade (Method Strategy|Winner)", text) for text in with_rows)
    assert not any(text.strip().splitlines()[-1].strip() in titles for text in pages)


def test_a_printed_ticket_is_whole_wherever_it_falls(visit, morning):
    page = visit(morning)
    contracts = page.locator(".ticket tbody td:nth-child(3)").all_text_contents()
    for room in range(400, 700, 75):
        page.evaluate(f"document.querySelector('header').style.height = '{room}px'")
        (text,) = [text for text in printed_pages(page) if "Contracts" in text]
        assert "The ticket" in text and len(re.findall(r"DI1\w+ +(tomar|dar)", text)) == len(contracts) > 3


def test_a_band_breaks_where_the_data_does(visit, tmp_path):
    page = visit(write_report(fake_run(), tmp_path))
    band = {"kind": "band", "y": [1, 1, None, 2, 2], "upper": [3, 3, None, 4, 4]}
    drawn = page.evaluate("band => outline(band, [0, 1, 2, 3, 4], (x) => x, (y) => y)", band)
    assert drawn == "M0,1L1,1L1,3L0,3ZM3,2L4,2L4,4L3,4Z"
