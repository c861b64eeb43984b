"""Every request goes to a loopback server that answers as the SGS service is described to."""

import gzip
import json
import re
import sys
import threading
from datetime import date
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace
from urllib.parse import parse_qs, urlsplit

import pandas as pd
import pytest

from simulator.cli import build_parser
from simulator.conventions import Calendar
from simulator.data import DataDirectory, limits
from simulator.data.ingest import download
from simulator.errors import InputError

DAILY = {12: "0.052496", 11: "0.052531"}  # 14.14% and 14.15% a year
PUBLISHED_TO = pd.Timestamp("2023-12-28")
NOT_FOUND = b'{"erro": {"statusCode": 404, "detail": "SGSNegocioException: Value(s) not found"}}'
EMPTY_ERROR = b'{"erro":{}}'
DI1 = b"date,ticker,settlement_pu\n2015-04-07,DI1N15,97225.66\n2015-04-07,DI1F16,91201.39\n"
SILENCE = "silence"


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.paths.append(self.path)
        reply = (self.server.script.pop(0) if self.server.script else None) or self.usual_reply()
        if reply == SILENCE:
            self.server.closing.wait(5)
            return
        status, body, *headers = reply
        self.send_response(status)
        for name, value in {"Content-Length": len(body), **dict(headers)}.items():
            if value is not None:
                self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    def usual_reply(self):
        url = urlsplit(self.path)
        named = re.fullmatch(r"/serie/bcdata\.sgs\.(\d+)/dados", url.path)
        if not named:
            return self.server.files.get(url.path, (404, b"no such page"))
        query = parse_qs(url.query)
        first, last = (pd.to_datetime(query[key][0], format="%d/%m/%Y") for key in ("dataInicial", "dataFinal"))
        if last > first + pd.DateOffset(years=10):
            return 406, b'{"error": "10 anos"}'
        days = Calendar.latest().business_days(first.date(), (min(last, PUBLISHED_TO) + pd.Timedelta("1D")).date())
        rows = [{"data": f"{day:%d/%m/%Y}", "valor": DAILY[int(named[1])]} for day in days.tolist()]
        return (200, json.dumps(rows).encode()) if rows else self.server.no_values

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("no_proxy", "*")
    monkeypatch.setattr(download, "PAUSES", (0, 0, 0))
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.paths, server.script, server.files, server.closing = [], [], {}, threading.Event()
        server.no_values = (404, NOT_FOUND)
        server.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.closing.set()
        server.shutdown()


@pytest.fixture
def fetch(server, tmp_path):
    def run(*flags):
        usual = ["--sgs-url", f"{server.url}/serie", "--from", "2015-10-19", "--to", "2015-10-23"]
        options = build_parser().parse_args(["data", "fetch", "--data", str(tmp_path), *usual, *flags])
        options.command(options)
        return DataDirectory(tmp_path)

    return run


def test_a_long_period_is_split_and_fetched_once(server, fetch):
    data = fetch("--from", "2000-01-01", "--to", "2023-12-28")
    days = Calendar.latest().business_days(pd.Timestamp("2000-01-01").date(), pd.Timestamp("2023-12-29").date())
    assert list(data.table("cdi")["date"].dt.date) == days.tolist()
    assert (set(data.table("cdi")["rate"]), set(data.table("selic")["rate"])) == ({0.1414}, {0.1415})
    assert len(server.paths) == 6
    fetch("--from", "2000-01-01", "--to", "2023-12-28")
    assert len(server.paths) == 6


def test_only_lacking_days_are_requested(server, fetch):
    fetch()
    assert len(fetch("--to", "2015-10-27").table("cdi")) == 7
    assert server.paths[2] == "/serie/bcdata.sgs.12/dados?formato=json&dataInicial=26/10/2015&dataFinal=27/10/2015"


def test_a_stored_value_is_replaced_only_on_request(fetch, tmp_path, capsys):
    (tmp_path / "cdi.csv").write_text("date,rate\n2015-10-22,0.1413\n")
    assert fetch().table("cdi")["rate"][3] == 0.1413
    assert "1 conflicting" in capsys.readouterr().out
    assert fetch("--replace").table("cdi")["rate"][3] == 0.1414


@pytest.mark.parametrize("reply", [(404, NOT_FOUND), (200, b"[]"), (200, b'[{"data":"16/10/2015","valor":"0.05"}]')])
def test_a_period_without_values_is_a_warning(server, fetch, capsys, reply):
    server.script = [reply]
    data = fetch()
    assert (data.has("cdi"), data.has("selic")) == (False, True)
    assert "no cdi for 5 banking days from 2015-10-19 to 2015-10-23" in capsys.readouterr().err


@pytest.mark.parametrize(
    "reply", [(504, b""), (429, b""), (200, b""), (200, b"<html></html>"), (200, b"[", ("Content-Length", 99))]
)
def test_passing_failures_are_retried(server, fetch, reply):
    server.script = [reply] * 3
    assert len(fetch().table("cdi")) == 5
    assert len(server.paths) == 5


def test_retry_after_is_obeyed(server, fetch, monkeypatch):
    pauses = []
    monkeypatch.setattr(download.time, "sleep", pauses.append)
    server.script = [(429, b"", ("Retry-After", 7)), (503, b"", ("Retry-After", 9999))]
    fetch()
    assert pauses == [7, 60]


def test_a_silent_server_times_out(server, fetch):
    server.script = [SILENCE] * 4
    with pytest.raises(InputError, match=r"failed 4 times \(no reply within 0.05 s"):
        fetch("--timeout", "0.05")


@pytest.mark.parametrize(
    ("replies", "message"),
    [
        ([(503, b"")] * 4, r"failed 4 times \(HTTP 503"),
        ([(406, b'{"error": "10 anos"}')], "HTTP 406.*10 anos"),
        ([(404, b"no such page")], "HTTP 404.*--sgs-url"),
        ([(200, b'{"erro": {}}')] * 4, "error object.*try later"),
        ([(200, b'[{"data": "19/10/2015", "valor": "14.15"}]')], "not believable"),
    ],
)
def test_a_failure_of_the_second_series_keeps_the_first(server, fetch, tmp_path, replies, message):
    server.script = [None, *replies]
    with pytest.raises(InputError, match=message):
        fetch()
    assert len(server.paths) == 1 + len(replies)
    assert len(DataDirectory(tmp_path).table("cdi")) == 5
    assert not DataDirectory(tmp_path).has("selic")


def test_an_empty_error_is_retried_with_another_last_day(server, fetch):
    server.script = [(200, EMPTY_ERROR)] * 3
    days = fetch().table("cdi")["date"].dt.day
    assert list(days) == [19, 20, 21, 22, 23]
    assert len({parse_qs(urlsplit(path).query)["dataFinal"][0] for path in server.paths[:4]}) == 4


def test_an_empty_error_for_days_not_yet_published_is_a_warning(server, fetch, capsys):
    server.no_values = (200, EMPTY_ERROR)
    assert not fetch("--from", "2023-12-29", "--to", "2023-12-29").has("cdi")
    assert "SGS has no cdi for 2023-12-29" in capsys.readouterr().err


def test_a_retry_of_the_longest_period_stays_within_ten_years(server, fetch):
    server.script = [(200, EMPTY_ERROR)] * 3
    assert len(fetch("--from", "2000-01-03", "--to", "2010-12-31").table("cdi")) == Calendar.latest().days(
        date(2000, 1, 3), date(2011, 1, 1)
    )


def test_a_failed_period_keeps_the_earlier_ones_and_the_di1s_are_still_fetched(server, fetch, tmp_path):
    server.script, server.files = [None, *[(200, EMPTY_ERROR)] * 4], {"/di1.csv": (200, DI1)}
    with pytest.raises(InputError, match=r"cdi: .* failed 4 times"):
        fetch("--from", "2000-01-03", "--di1-url", f"{server.url}/di1.csv")
    data = DataDirectory(tmp_path)
    assert [data.table(name)["date"].max().year for name in ("cdi", "selic", "di1_settlements")] == [2009, 2015, 2015]
    assert fetch("--from", "2000-01-03").table("cdi")["date"].equals(data.table("selic")["date"])


def test_a_zipped_di1_table_behind_a_redirect(server, fetch):
    server.files = {"/latest": (302, b"", ("Location", "/di1.csv.gz")), "/di1.csv.gz": (200, gzip.compress(DI1))}
    table = fetch("--di1-url", f"{server.url}/latest").table("di1_settlements")
    assert list(table["settlement_pu"]) == [97225.66, 91201.39]


@pytest.mark.parametrize(
    ("reply", "message"),
    [
        ((403, b""), "HTTP 403"),
        ((200, b"x" * 501), "over the limit"),
        ((200, b"x" * 501, ("Content-Length", None)), "over the limit"),
        ((200, DI1.replace(b"97225.66", b"oops")), r"di1\.csv.*oops"),
    ],
)
def test_a_bad_di1_download_keeps_the_cdi_and_hides_the_key(server, fetch, tmp_path, monkeypatch, reply, message):
    monkeypatch.setattr(limits, "LARGEST_TABLE", 500)
    server.files = {"/di1.csv": reply}
    with pytest.raises(InputError, match=message) as raised:
        fetch("--di1-url", f"{server.url}/di1.csv?key=secret")
    assert "secret" not in str(raised.value)
    assert "dihedge-" not in str(raised.value)
    assert sorted(file.name for file in tmp_path.glob("*.csv")) == ["cdi.csv", "selic.csv"]


def test_a_redirect_must_stay_on_the_web(server, fetch):
    server.script = [(302, b"", ("Location", server.url.replace("http", "ftp")))]
    with pytest.raises(InputError, match=r"redirect.*not an http"):
        fetch("--timeout", "0.2")


def test_bad_flags_are_refused_before_any_request(server, fetch, tmp_path):
    for flag, value in [
        ("--di1-url", (tmp_path / "di1.csv").as_uri()),
        ("--di1-url", f"{server.url}/my file.csv"),
        ("--sgs-url", f"{server.url}/serie/bcdata.sgs.12/dados"),
        ("--timeout", "nan"),
        ("--from", "2016-01-04"),
    ]:
        with pytest.raises(InputError, match=flag):
            fetch(flag, value)
    assert not server.paths


class StandIn:
    """What `data fetch --di1` uses of PYield 0.60's `futuro` module, and of the polars objects that it returns."""

    def __init__(self):
        self.asked = []
        rows = [(date(2018, 1, day), "DI1F19", 93_677.51 + day, 0.06805, 1000, 5000) for day in (2, 3, 4)]
        columns = "data_referencia codigo_negociacao preco_ajuste taxa_ajuste volume_negociado contratos_abertos"
        self.table = pd.DataFrame(rows, columns=columns.split())

    def datas_disponiveis(self, contrato):
        return self.table["data_referencia"]

    def historico(self, data, contrato):
        self.asked.append((data, contrato))
        return SimpleNamespace(write_parquet=self.table[self.table["data_referencia"].isin(data)].to_parquet)


@pytest.fixture
def pyield(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyield", SimpleNamespace(futuro=StandIn()))
    return sys.modules["pyield"].futuro


def test_di1_history_is_fetched_once(fetch, pyield, capsys):
    fetch("--di1", "--from", "2018-01-01", "--to", "2018-01-03")
    for _ in range(2):
        data = fetch("--di1", "--from", "2018-01-01", "--to", "2018-01-09")
    assert pyield.asked == [([date(2018, 1, 2), date(2018, 1, 3)], "DI1"), ([date(2018, 1, 4)], "DI1")]
    assert list(data.table("di1_settlements")["settlement_pu"]) == [93_679.51, 93_680.51, 93_681.51]
    assert "history ends on 2018-01-04" in capsys.readouterr().err


def test_a_failure_of_pyield_is_one_message_and_keeps_the_cdi(fetch, pyield, tmp_path):
    pyield.historico = lambda *_: 1 / 0
    with pytest.raises(InputError, match=r"PYield failed \(ZeroDivisionError"):
        fetch("--di1", "--from", "2018-01-01", "--to", "2018-01-03")
    assert [DataDirectory(tmp_path).has(name) for name in ("cdi", "di1_settlements")] == [True, False]


def test_without_pyield_nothing_is_requested(server, fetch, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyield", None)
    with pytest.raises(InputError, match=r"pip install 'dihedge\[di1\]'"):
        fetch("--di1")
    assert server.paths == []
