"""A sketch, which is a formula as a tree, as lines of a given width.

The sketch is first cut into *fragments*, within which no line breaks. Each place between two fragments has a *penalty*:
it is cheap to break after a comma or in front of a +, and dear within a product or deep within fences. The lines are
then chosen to have the least penalty in all, as TeX does it for a paragraph.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from .sketch import (
    COMMA,
    SEMICOLON,
    SEPARATOR,
    Blocks,
    Fence,
    Fenced,
    Joined,
    Leaf,
    Lowered,
    Quotient,
    Radical,
    Raised,
    Sketch,
    Spaced,
    flat,
    is_tall,
    spaced,
)

# The penalties are a matter of taste. They decide where lines break, and never whether those fit.
_LINE_PENALTY = 10
_FENCE_PENALTY = 12
_ENTRY_PENALTY = 30  # For a break within one entry of a list.
_PRODUCT_PENALTY = 70
_PENALTIES_BEFORE = {"+": 14, "−": 14, "=": 20, "⊗": 35}
_PENALTIES_AFTER = {SEPARATOR: 0, SEMICOLON: 0, COMMA: 2}
_WORD_PENALTY = 12
_EMPTY_LINE_PENALTY = 8  # A line gets this times the square of its empty share, which evens the lines out.

_WHOLE_SHARE = 0.5  # What takes up no more of a line is never broken.

_TIMES = Leaf("operator", "·")


class Measure(NamedTuple):
    """The width of a line, the indent of one that continues a formula, and the width of a sketch, all in one unit."""

    line: float
    indent: float
    width: Callable[[Sketch], float]


class BrokenLine(NamedTuple):
    """One line of a sketch. It is indented if it continues a formula."""

    sketch: Sketch
    is_indented: bool


class _Break(NamedTuple):
    """A place where a line may break. The next line may be indented, and may have to start with a dot for a product."""

    penalty: float
    is_indented: bool = True
    is_in_product: bool = False


_START = _Break(0, is_indented=False)


class _Fragment(NamedTuple):
    """A sketch that stays on one line, and the place in front of it."""

    sketch: Sketch
    before: _Break = _START


def _punctuation(sketch: Sketch) -> Leaf | None:
    """The comma or semicolon that ends an entry of a list. None if the sketch is no such entry."""
    last = sketch.parts[-1] if isinstance(sketch, Joined) else None
    return last if isinstance(last, Leaf) and last in _PENALTIES_AFTER else None


def _dearer(fragments: Sequence[_Fragment], penalty: float) -> list[_Fragment]:
    """The fragments with a further penalty for each break."""
    return [_Fragment(sketch, place._replace(penalty=place.penalty + penalty)) for sketch, place in fragments]


def _break_between(left: Sketch, right: Sketch) -> _Break | None:
    """The place between two neighbours in a row. None after an operator, which never ends a line."""
    if isinstance(left, Leaf) and left.kind == "operator":
        return None
    punctuation = _punctuation(left)
    if punctuation is not None:
        return _Break(_PENALTIES_AFTER[punctuation], is_indented=punctuation != SEPARATOR)
    match right:
        case Leaf("operator", sign):
            return _Break(_PENALTIES_BEFORE.get(sign, _PRODUCT_PENALTY))
        case Leaf("words" | "code"):
            return _Break(_WORD_PENALTY, is_indented=False)
    return _Break(_PRODUCT_PENALTY, is_in_product=True)


def _row_fragments(parts: Sequence[Sketch], measure: Measure) -> list[_Fragment]:
    """The fragments of sketches that stand side by side."""
    groups = [_fragments(part, measure) for part in parts]
    if _punctuation(parts[0]) is not None:
        groups = [_dearer(group, _ENTRY_PENALTY) for group in groups]
    fragments = groups[0]
    for (left, right), (first, *others) in zip(pairwise(parts), groups[1:], strict=True):
        place = _break_between(left, right)
        if place is None:
            operator = fragments.pop()
            fragments.append(_Fragment(spaced([operator.sketch, first.sketch]), operator.before))
        else:
            fragments.append(_Fragment(first.sketch, place))
        fragments += others
    return fragments


def _split_end(sketch: Sketch) -> tuple[Sequence[Sketch], Sketch]:
    """All parts of a row but the last, and the last, to which a fence or an exponent clings."""
    if isinstance(sketch, Spaced):
        return sketch.parts[:-1], sketch.parts[-1]
    return [], sketch


def _joined_fragments(groups: Sequence[list[_Fragment]]) -> list[_Fragment]:
    """The fragments of all groups, with the last of each group joined to the first of the next."""
    fragments = list(groups[0])
    for first, *others in groups[1:]:
        last = fragments.pop()
        start, end = _split_end(last.sketch)
        joined = spaced([*start, Joined((end, first.sketch))])
        fragments += [_Fragment(joined, last.before), *others]
    return fragments


def _fenced_fragments(sketch: Fenced, measure: Measure) -> list[_Fragment]:
    """The fragments of a sketch between fences, within which each break costs more."""
    inner_fragments = _dearer(_fragments(sketch.inner, measure), _FENCE_PENALTY)
    if len(inner_fragments) == 1:
        return [_Fragment(Fenced(inner_fragments[0].sketch, sketch.left, sketch.right))]
    opening = _Fragment(Fence(sketch.left, is_tall(sketch)))
    closing = _Fragment(Fence(sketch.right, is_tall(sketch)))
    return _joined_fragments([[opening], inner_fragments, [closing]])


def _fragments(sketch: Sketch, measure: Measure) -> list[_Fragment]:
    """The fragments of a sketch. A root, a fraction or a block matrix is flattened if it is too wide for any line."""
    width = measure.width(sketch)
    if width <= _WHOLE_SHARE * measure.line and not isinstance(sketch, Spaced):
        return [_Fragment(sketch)]
    match sketch:
        case Spaced(parts):
            return _row_fragments(parts, measure)
        case Joined(parts):
            return _joined_fragments([_fragments(part, measure) for part in parts])
        case Fenced():
            return _fenced_fragments(sketch, measure)
        case Raised(base) | Lowered(base):
            *others, last = _fragments(base, measure)
            start, end = _split_end(last.sketch)
            with_script = spaced([*start, replace(sketch, base=end)])
            return [*others, _Fragment(with_script, last.before)]
        case Radical() | Quotient() | Blocks() if width > widest_rigid(measure):
            return _fragments(flat(sketch), measure)
    return [_Fragment(sketch)]


def widest_rigid(measure: Measure) -> float:
    """The width up to which a root, a fraction or a block matrix stays whole.

    It leaves room for an indent, and twice as much for the sign, the fences and the exponent that cling to it.
    """
    return measure.line - 3 * measure.indent


def _line(fragments: Sequence[_Fragment]) -> BrokenLine:
    """These fragments as one line."""
    place = fragments[0].before
    parts = [fragment.sketch for fragment in fragments]
    if place.is_in_product:
        parts.insert(0, _TIMES)
    return BrokenLine(spaced(parts), place.is_indented)


def _line_starts(fragments: Sequence[_Fragment], measure: Measure) -> list[int]:
    """The position of the first fragment of each line, for the least penalty. Only a lone fragment may be too wide."""
    gap = measure.width(Spaced((_TIMES, _TIMES))) - 2 * measure.width(_TIMES)
    widths = [measure.width(fragment.sketch) for fragment in fragments]
    count = len(fragments)
    # For each position, the least penalty of the lines from there on, and where the first of those lines ends.
    penalties = [math.inf] * count + [0.0]
    ends = [count] * count
    for start in reversed(range(count)):
        place = fragments[start].before
        room = measure.line - measure.width(_line([fragments[start]]).sketch)
        if place.is_indented:
            room -= measure.indent
        for end in range(start + 1, count + 1):
            penalty = _LINE_PENALTY + place.penalty + _EMPTY_LINE_PENALTY * (room / measure.line) ** 2 + penalties[end]
            if penalty < penalties[start]:
                penalties[start] = penalty
                ends[start] = end
            if end == count or gap + widths[end] > room:
                break
            room -= gap + widths[end]

    starts = [0]
    while ends[starts[-1]] < count:
        starts.append(ends[starts[-1]])
    return starts


def broken(sketch: Sketch, measure: Measure) -> list[BrokenLine]:
    """The lines of a sketch. A line is too wide only if it has no place to break, as in a very long name."""
    if measure.width(sketch) <= measure.line:
        return [BrokenLine(sketch, is_indented=False)]
    first, *others = _fragments(sketch, measure)
    fragments = [_Fragment(first.sketch), *others]
    starts = _line_starts(fragments, measure)
    return [_line(fragments[start:end]) for start, end in pairwise([*starts, len(fragments)])]
