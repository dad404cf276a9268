"""Tables as plain text, HTML, LaTeX and CSV.

Whatever a cell holds stays text: it is escaped so that no terminal, browser, LaTeX or spreadsheet acts on it.
Where a function takes ``left_columns``, so many leading columns are aligned left, and the others right.
"""

import csv
import html
import io
import math
import sys
import unicodedata
from collections.abc import Sequence
from typing import TypeAlias

from .spelling import LegibleStream, legible, printable

Rows: TypeAlias = Sequence[Sequence[str]]
"""The cells of a table, row by row. In HTML and LaTeX the first row is set as the header."""

_LATEX_ESCAPES = str.maketrans(
    {
        **{character: "\\" + character for character in "&%$#_{}"},
        **{character: "{" + character + "}" for character in "[]*"},
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
    }
)

_FORMULA_STARTS = ("=", "+", "-", "@")
"""A spreadsheet takes a cell that begins with one of these for a formula."""

_PAGE_STYLE = (
    "body{font-family:system-ui,sans-serif;line-height:1.45;max-width:60em;margin:2em auto;padding:0 1em}"
    "table{border-collapse:collapse;font-variant-numeric:tabular-nums}"
    "th{border-bottom:1px solid}"
    "tr:nth-child(even){background:#8882}"
)


def _as_shown(text: str) -> str:
    """The text as a command will print it, with its signs spelled if standard output lacks them.

    Padding and escaping have to come after this, since spelling changes the length and brings in signs such as <.
    """
    text = printable(text)
    return legible(text, sys.stdout.encoding) if isinstance(sys.stdout, LegibleStream) else text


def _width(text: str) -> int:
    """The number of places that the text takes in a terminal: two for a wide character, and none for an accent."""
    width = 0
    for character in text:
        if not unicodedata.combining(character):
            is_wide = unicodedata.east_asian_width(character) in ("W", "F")
            width += 2 if is_wide else 1
    return width


def as_text(rows: Rows, left_columns: int = 1) -> str:
    """The table as plain text, with two spaces between its columns."""
    shown_rows = [[_as_shown(cell) for cell in row] for row in rows]
    widths = [max(map(_width, column)) for column in zip(*shown_rows, strict=True)]
    lines = []
    for row in shown_rows:
        padded_cells = []
        for j, cell in enumerate(row):
            padding = " " * (widths[j] - _width(cell))
            padded_cells.append(cell + padding if j < left_columns else padding + cell)
        lines.append("  ".join(padded_cells).rstrip())
    return "\n".join(lines)


def as_html(rows: Rows, left_columns: int = 1) -> str:
    """The table as an HTML element."""
    header = _html_row(rows[0], "th", left_columns)
    body = "".join(_html_row(row, "td", left_columns) for row in rows[1:])
    return f'<table style="margin:.8em 0">{header}{body}</table>'


def _html_row(row: Sequence[str], tag: str, left_columns: int) -> str:
    """One row of an HTML table, with each cell in an element of that tag."""
    cells = []
    for j, cell in enumerate(row):
        side = "left" if j < left_columns else "right"
        cells.append(f'<{tag} style="text-align:{side};padding:0 .6em">{html_text(cell)}</{tag}>')
    return f"<tr>{''.join(cells)}</tr>"


def _escaped_as_ascii(text: str) -> str:
    """The text with a character reference for each sign that is markup in HTML, or lies outside of ASCII."""
    return html.escape(printable(text)).encode("ascii", "xmlcharrefreplace").decode("ascii")


def html_text(text: str) -> str:
    """The text, escaped for HTML. The result is ASCII, and so is right in any encoding.

    Notebooks would typeset what stands between two dollar signs, unless each is in an element of its own.
    The same is done for backslashes.
    """
    escaped = _escaped_as_ascii(text)
    return escaped.replace("$", "<span>$</span>").replace("\\", "<span>\\</span>")


def html_page(title: str, fragment: str) -> str:
    """A whole HTML page with this title, which is plain text, and with the fragment as its body."""
    lines = [
        "<!DOCTYPE html>",
        '<html lang="en">',
        "<head>",
        '<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{_escaped_as_ascii(title)}</title>",
        f"<style>{_PAGE_STYLE}</style>",
        "</head>",
        "<body>",
        fragment,
        "</body>",
        "</html>",
    ]
    return "\n".join(lines)


def latex_text(text: str) -> str:
    """The text, escaped for LaTeX, with the sign of the transpose set as a superscript."""
    pieces = [_as_shown(piece).translate(_LATEX_ESCAPES) for piece in text.split("ᵀ")]
    return "$^T$".join(pieces)


def as_latex(rows: Rows, left_columns: int = 1) -> str:
    """The table as a LaTeX tabular, with a rule below its header."""
    header, *body = (" & ".join(map(latex_text, row)) + r" \\" for row in rows)
    alignments = "l" * left_columns + "r" * (len(rows[0]) - left_columns)
    return "\n".join([r"\begin{tabular}{" + alignments + "}", header, r"\hline", *body, r"\end{tabular}"])


def as_csv(rows: Rows) -> str:
    """The table as CSV. Its first column holds names, and the other cells are written as they are.

    A name that a spreadsheet would take for a formula gets an apostrophe in front.
    """
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    for name, *values in rows:
        shown_name = _as_shown(name)
        if shown_name.lstrip().startswith(_FORMULA_STARTS):
            shown_name = "'" + shown_name
        writer.writerow([shown_name, *values])
    return buffer.getvalue().rstrip("\n")


def finite_or_none(value: float) -> float | None:
    """The value for JSON, which has neither infinity nor NaN: those become None."""
    return float(value) if math.isfinite(value) else None
