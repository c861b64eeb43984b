"""A readout's tables as one HTML page and as a workbook."""

import base64
import io
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from simulator.reporting.charts import Chart
from simulator.reporting.figures import figure, png
from simulator.reporting.language import Language
from simulator.reporting.readout import View

_MOST_ROWS_ON_A_PAGE = 300


def page(
    title: str,
    heading: str,
    views: Sequence[View],
    charts: Sequence[Chart],
    warnings: Sequence[str],
    language: Language,
) -> bytes:
    from jinja2 import Environment, FileSystemLoader

    words = language.words["morning"]
    template = Environment(loader=FileSystemLoader(Path(__file__).with_name("templates")), autoescape=True)
    views = [view.shortened(_MOST_ROWS_ON_A_PAGE, words["more"]) for view in views]
    pictures = [base64.b64encode(png(figure(chart, language=language))).decode() for chart in charts]
    values = {
        "title": title,
        "heading": heading,
        "views": views,
        "pictures": pictures,
        "warnings": warnings,
        "words": words,
    }
    return template.get_template("sheet.html").render(language=language.code, **values).encode()


def workbook(heading: str, views: Sequence[View], warnings: Sequence[str], language: Language) -> bytes:
    """A sheet for each view, with true numbers and dates. Names are always text."""
    from xlsxwriter import Workbook

    names, content = language.words["morning"]["sheets"], io.BytesIO()
    with Workbook(content, {"in_memory": True}) as book:
        bold = book.add_format({"bold": True})
        dates = book.add_format({"num_format": "yyyy-mm-dd" if language.code == "en" else "dd/mm/yyyy"})
        for view in views:
            sheet = book.add_worksheet(names[view.name])
            sheet.write_string(0, 0, f"{view.title}. {view.note} {heading if view is views[0] else ''}".strip(), bold)
            sheet.freeze_panes(2, 0)
            for column, (key, styled) in enumerate(view.columns.items()):
                label, style = (styled, "") if isinstance(styled, str) else styled
                numbers = book.add_format({"num_format": _number_format(style)})
                sheet.set_column(column, column, max(len(label) + 2, 16))
                sheet.write_string(1, column, label, bold)
                for row, value in enumerate(view.rows[key].tolist(), 2):
                    if pd.isna(value):
                        continue
                    if isinstance(value, pd.Timestamp):
                        sheet.write_datetime(row, column, value, dates)
                    elif style:
                        sheet.write_number(row, column, value, numbers)
                    else:
                        sheet.write_string(row, column, str(value))
        if warnings:
            sheet = book.add_worksheet(names["warnings"])
            for row, warning in enumerate(warnings):
                sheet.write_string(row, 0, warning)
    return content.getvalue()


def _number_format(style: str) -> str:
    decimals = "0" * int(style[-2:-1] or 0)
    return "#,##0" + f".{decimals}" * bool(decimals) + "%" * style.endswith("%")
