"""Labelled formulas as plain text, LaTeX and HTML, in lines that fit.

A *printout* is a list of topics and a closing sentence. A *topic* is a label, such as "derivative", with its formulas.
Those come as *sketches*, which are trees that can be broken into lines.
"""

import re
import textwrap
from collections.abc import Sequence
from html import escape
from typing import NamedTuple

from eils._support.spelling import printable

from ..._terms.breaking import BrokenLine, Measure, broken
from ..._terms.latex import LaTeX
from ..._terms.mathml import MathML
from ..._terms.sketch import Sketch, prose, written
from ..._terms.text import Text
from ..._terms.widths import page_width, text_width

_TEXT_COLUMNS = 110
_LABEL_COLUMNS = 16  # "Kronecker form" is the longest label, and two spaces follow it.
_TEXT_INDENT = 4
TEXT_MEASURE = Measure(_TEXT_COLUMNS - _LABEL_COLUMNS, _TEXT_INDENT, text_width)

# The text of an article is 34.5 ems wide at 10 pt, 32.9 at 11 pt and 33.2 at 12 pt. The labels take 8 with their gap.
PAGE_MEASURE = Measure(line=24.8, indent=1, width=page_width)


class Topic(NamedTuple):
    """A label and its formulas, each of which starts a line. A ``warning`` says what is not proved."""

    label: str
    formulas: Sequence[Sketch]
    warning: str = ""


def labelled(label: str, line: str) -> str:
    """A line of plain text behind its label, which may be empty."""
    return f"{label:{_LABEL_COLUMNS}}{printable(line)}"


def _lines(topic: Topic, measure: Measure) -> list[BrokenLine]:
    """The lines of a topic, those of its warning first."""
    formulas = list(topic.formulas)
    if topic.warning:
        formulas.insert(0, prose(topic.warning))
    return [line for formula in formulas for line in broken(formula, measure)]


def as_text(topics: Sequence[Topic], closing: str) -> str:
    """A printout of flat sketches as plain text."""
    lines = []
    for topic in topics:
        label = topic.label
        for line in _lines(topic, TEXT_MEASURE):
            indent = " " * _TEXT_INDENT if line.is_indented else ""
            lines.append(labelled(label, indent + written(line.sketch, Text())).rstrip())
            label = ""
    return "\n".join(lines + textwrap.wrap(closing, _TEXT_COLUMNS))


def _latex_line(line: BrokenLine) -> str:
    """One line for the right column of an ``align*``, in which LaTeX takes any leading minus for a difference."""
    formula = written(line.sketch, LaTeX()).removesuffix(r" \quad")
    if line.is_indented:
        return r"\quad " + formula
    if formula.startswith("- "):
        return "{-}" + formula.removeprefix("-")
    return re.sub(r"^(\\text\{) |^\\ ", r"\1", formula)  # Words and code need no space at the start of a line.


def as_latex(topics: Sequence[Topic], closing: str) -> str:
    """A printout of stacked sketches as an ``align*`` and a paragraph. A page may break between any two formulas."""
    formulas: list[str] = []
    for topic in topics:
        label = rf"\text{{{topic.label}}}"
        for line in _lines(topic, PAGE_MEASURE):
            row = f"& {label} && {_latex_line(line)}"
            label = ""
            if line.is_indented:
                formulas[-1] += f" \\\\\n{row}"
            else:
                formulas.append(row)
    body = " \\displaybreak[0]\\\\\n".join(formulas)
    paragraph = rf"{{\raggedright {closing}\par}}"  # A ragged one is never too wide.
    return f"\\begin{{align*}}\n{body}\n\\end{{align*}}\n{paragraph}\n"


def _html_formula(formula: Sketch) -> str:
    """A formula as one element for each line of the page. A browser sets as many side by side as it has room for."""
    style = MathML()
    elements: list[str] = []
    for line in broken(formula, PAGE_MEASURE):
        mathml = written(line.sketch, style)
        if not elements:  # Words that open a formula need no space.
            mathml = re.sub("^((?:<mrow>)*<mtext>)&#160;", r"\1", mathml)
        if line.is_indented:  # After an empty operand, a leading sign is spaced as it is within a sum.
            mathml = mathml.replace("<mrow>", "<mrow><mi></mi>", 1)
        elements.append(f'<math displaystyle="true" style="margin:.15em 0">{mathml}</math>')
    return f"<div>{'<wbr/>'.join(elements)}</div>"


def as_html(topics: Sequence[Topic], closing: str) -> str:
    """A printout of stacked sketches as a table with MathML, and a paragraph. In a very narrow cell it scrolls."""
    cell_style = "text-align:left;vertical-align:baseline"
    rows = []
    for topic in topics:
        content = "".join(map(_html_formula, topic.formulas))
        if topic.warning:
            content = f'<strong style="color:#b00020">{escape(topic.warning)}</strong>{content}'
        label = f'<th style="{cell_style};white-space:nowrap;padding-right:1em">{escape(topic.label)}</th>'
        rows.append(f'<tr>{label}<td style="{cell_style}">{content}</td></tr>')
    return f'<div style="overflow-x:auto"><table>{"".join(rows)}</table></div><p>{escape(closing)}</p>'
