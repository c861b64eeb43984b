from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.figure import Figure

from simulator.errors import InputError
from simulator.reporting.charts import BLUE, Axis, Chart, Series, nth_line
from simulator.reporting.figures import figure, save_figure

DAYS, Y = np.arange("2015-01-01", "2015-01-05", dtype="datetime64[D]"), np.array([1.0, 2, np.nan, 4])
TEXT = "_R$ \\nonsense{ R$"
SERIES = (
    nth_line(0, TEXT, Y),
    Series("own\x1b", "points", Y[:2], BLUE, x=DAYS[2:]),
    Series("band", "band", Y, BLUE, upper=Y + 1),
)
CHART = Chart(TEXT, Axis(TEXT), Axis(TEXT, "R$"), DAYS, SERIES, TEXT)


@pytest.mark.parametrize(("name", "magic"), [("a.png", b"\x89PNG"), ("a.PDF", b"%PDF"), ("a.svg", b"<?xml")])
def test_each_format_is_written_with_users_text_as_text(tmp_path, name, magic):
    file = save_figure(CHART, tmp_path / name, TEXT)
    assert file.read_bytes().startswith(magic)
    assert list(tmp_path.iterdir()) == [file]
    if name == "a.svg":
        ElementTree.parse(file)


def test_a_grid_keeps_each_series_x_and_name():
    shares = Series("Share", "bars", np.array([30.0, 70.0]), BLUE)
    first, bars = figure([[CHART, None], [Chart("Bars", Axis("x"), Axis("y"), np.arange(3.0), (shares,))]]).axes
    assert [list(line.get_xdata()) for line in first.lines] == [list(DAYS), list(DAYS[2:])]
    assert first.get_legend().get_texts()[0].get_text() == TEXT
    assert sum(bar.get_height() for bar in bars.patches) == pytest.approx(100)


@pytest.mark.parametrize("name", ["a.txt", "a", "absent/a.png", "folder.png", "x" * 300 + ".png"])
def test_a_bad_path_is_refused(tmp_path, name):
    (tmp_path / "folder.png").mkdir()
    with pytest.raises(InputError, match="plot"):
        save_figure(CHART, tmp_path / name)
    assert len(list(tmp_path.iterdir())) == 1


def test_a_full_disk_leaves_the_earlier_plot(tmp_path, monkeypatch):
    def fail(self, file, **options):
        raise OSError(28, "No space left on device")

    save_figure(CHART, tmp_path / "a.png")
    earlier = {file: file.read_bytes() for file in tmp_path.iterdir()}
    monkeypatch.setattr(Figure, "savefig", fail)
    with pytest.raises(InputError, match="No space"):
        save_figure(CHART, tmp_path / "a.png")
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == earlier
