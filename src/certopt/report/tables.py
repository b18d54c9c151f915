"""Rows of cells as aligned text, HTML or CSV. The first row is the heading."""

import csv
import html
import io
from collections.abc import Sequence

# A spreadsheet runs text that starts with one of these.
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def text_table(rows: Sequence[Sequence[str]], labels: int = 1) -> str:
    """The first `labels` columns go to the left, and the figures to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    layout = "  ".join(f"{{:{'<' if k < labels else '>'}{w}}}" for k, w in enumerate(widths))
    return "\n".join(layout.format(*row).rstrip() for row in rows)


def html_table(rows: Sequence[Sequence[str]]) -> str:
    def line(row: Sequence[str], tag: str) -> str:
        return f"<tr>{''.join(f'<{tag}>{html.escape(cell)}</{tag}>' for cell in row)}</tr>"

    return f"<table>{line(rows[0], 'th')}{''.join(line(row, 'td') for row in rows[1:])}</table>"


def csv_table(rows: Sequence[Sequence[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_inert, row) for row in rows)
    return text.getvalue()


def _inert(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell
