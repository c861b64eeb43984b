import pytest

import simulator
from kit import HULL_WHITE, scenario
from simulator.cli import main
from simulator.data import DataDirectory
from simulator.errors import InputError

ANBIMA = (
    "ANBIMA - Associação\r\n\r\n"
    "Titulo@Data Referencia@Data Base/Emissao@Data Vencimento@Tx. Compra@Tx. Indicativas@PU\r\n"
    "LTN@20250305@20240105@20260101@14,8@14,714@893,1\r\nNTN-B@20250305@20000715@20300815@7,9@7,8@4100,5\r\n"
    "LFT@20250305@20000701@20270301@--@-0,0306@16100,2\r\n"
)
TIDY = "date,kind,maturity,rate\n2025-03-05,ltn,2026-01-01,0.14714\n2025-03-05,LFT,2027-03-01,-0.000306\n"
SAVED = (
    "Data;Título;Vencimento;Taxa (%)\n05/03/2025;LTN;01/01/2026;14,714\n"
    "05/03/2025;LFT;01/03/2027;-0,0306\n25/03/2025;NTN-B;15/08/2030;7,8\n"
)


def imported(text, tmp_path, *flags):
    (tmp_path / "file.txt").write_bytes(text.encode("latin-1"))
    return main(["data", "import", str(tmp_path / "file.txt"), "--data", str(tmp_path / "data"), *flags])


@pytest.mark.parametrize("text", [ANBIMA, TIDY, SAVED])
def test_each_layout_gives_the_same_table(text, tmp_path):
    assert imported(text, tmp_path) == imported(text, tmp_path) == 0
    table = DataDirectory(tmp_path / "data").table("bond_rates")
    assert list(table["kind"]) == ["LFT", "LTN"] and list(table["rate"]) == pytest.approx([-0.000306, 0.14714])


def test_an_lfts_rate_in_percent_is_not_taken_for_a_decimal(tmp_path, capsys):
    text = "date,kind,maturity,rate\n2025-03-05,LFT,2027-03-01,0.0344\n"
    assert imported(text, tmp_path) == 2 and "--unit percent" in capsys.readouterr().err
    assert imported(text, tmp_path, "--unit", "percent") == 0
    with pytest.raises(InputError, match="ambiguous"):
        simulator.price(scenario(HULL_WHITE, [{"kind": "lft", "maturity": "1y", "yield": 0.0344}]))
    (tmp_path / "book.csv").write_text("produto;vencimento;taxa\nLFT;2029-03-01;0,0010\n")
    with pytest.raises(InputError, match="ambiguous"):
        simulator.Scenario.from_dict(scenario(HULL_WHITE, [{"file": str(tmp_path / "book.csv")}]))
    sheet = {"file": str(tmp_path / "book.csv"), "unit": "percent", "size": {"premium": 1e6}}
    (lft,) = simulator.Scenario.from_dict(scenario(HULL_WHITE, [sheet])).trades
    assert (lft.market_yield, lft.size.premium) == pytest.approx((1e-5, 1e6))


@pytest.mark.parametrize("name", ["NTN-B", "NTN-C", "DAP", "DAPK27", "Compromissada", "repo"])
def test_what_cannot_be_held_is_refused_by_its_name(name, tmp_path):
    (tmp_path / "book.csv").write_text(
        f"product,maturity,quantity\nTesouro Selic 2029,2029-03-01,5\n{name},2030-08-15,5\n"
    )
    for trade in {"file": str(tmp_path / "book.csv")}, {"kind": name, "maturity": "1y"}:
        with pytest.raises(InputError, match=f"'{name}' is .* cannot price") as refusal:
            simulator.Scenario.from_dict(scenario(HULL_WHITE, [trade]))
        assert "Selic" not in str(refusal.value)
