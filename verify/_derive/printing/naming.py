"""Names for the parts of a printout that are repeated, or too large to break.

A *part* is a node of the statement that holds the formulas. Its name changes how they print, and nothing else. The
parts are chosen for the page of LaTeX, which is the narrowest, and have the same names in plain text and HTML.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import count

from eils._support.spelling import legible

from ..._terms.printing import Binding, Printer
from ..._terms.sketch import Rigid, Sketch, Sketching, subsketches
from ..._terms.statement import Statement
from ..._terms.widths import page_width

# These are widths in ems.
_NARROWEST_PART = 2.5  # A name with an index is hardly narrower.
_NARROWEST_REPEATED_PART = 4  # A reader takes in M⁻¹ or ‖x‖² faster than a name that has to be looked up.
_LEAST_SAVING = 20  # A definition takes a line, so its name should save about as much.
_NAME_WIDTH = 1


class FreeLetters:
    """Hands out letters that a reader cannot take for any name that is in use, with or without its index."""

    def __init__(self, names: Iterable[str]) -> None:
        self._taken = {self._look(name) for name in names}

    @staticmethod
    def _look(name: str) -> str:
        """A name without its index, and spelled out: sigma is typeset as σ."""
        return legible(name.partition("_")[0], "ascii")

    def take(self, choices: str) -> str:
        """The first of these letters that is free. If none is, they get primes."""
        candidates = (letter + "′" * primes for primes in count() for letter in choices)
        letter = next(letter for letter in candidates if self._look(letter) not in self._taken)
        self._taken.add(self._look(letter))
        return letter


class _CountingPrinter(Printer[Sketch]):
    """A printer for the page that counts how often it spells out each node as a unit, such as a factor or a block."""

    def __init__(self, statement: Statement) -> None:
        super().__init__(statement, Sketching(is_stacked=True))
        self.counts: Counter[int] = Counter()

    def show(self, index: int, level: Binding = Binding.SUM) -> Sketch:
        """The formula of a node, which is counted unless it has a name."""
        if index not in self._statement.names:
            self.counts[index] += 1
        return super().show(index, level)


def _next_part(statement: Statement, formulas: Sequence[int], widest_rigid: float) -> int | None:
    """The part that most needs a name; None if none does."""
    printer = _CountingPrinter(statement)
    printout = [*map(printer.show, formulas), *printer.definitions()]
    counts = printer.counts.copy()
    # A transpose or an inverse is not named itself, but what stands under its exponent.
    parts = [node for node in counts if statement.operation(node) in ("add", "mul", "scale", "kron", "block", "trace")]
    sketches = {node: printer.show(node) for node in parts}
    widths = {node: page_width(sketch) for node, sketch in sketches.items()}

    def saving(node: int) -> float:
        return (counts[node] - 1) * (widths[node] - _NAME_WIDTH)

    repeated = [node for node in parts if widths[node] >= _NARROWEST_REPEATED_PART and saving(node) >= _LEAST_SAVING]
    if repeated:
        return max(repeated, key=saving)

    for sketch in (inner for formula in printout for inner in subsketches(formula)):
        if isinstance(sketch, Rigid) and page_width(sketch) > widest_rigid:
            inside = set(subsketches(sketch)) - {sketch}
            candidates = [node for node in parts if sketches[node] in inside and widths[node] >= _NARROWEST_PART]
            if candidates:
                return max(candidates, key=widths.__getitem__)
    return None


def _numbered(letter: str, nodes: Sequence[int]) -> Iterator[tuple[int, str]]:
    """Each node with its name: the letter, with an index if there are several."""
    for position, node in enumerate(nodes, 1):
        yield node, f"{letter}_{position}" if len(nodes) > 1 else letter


def name_parts(statement: Statement, formulas: Sequence[int], letters: FreeLetters, widest_rigid: float) -> None:
    """Add names to the statement for the parts of these nodes that need one.

    Those are the parts that are long and often repeated, and the widest ones within any root, fraction or block matrix
    that is wider than ``widest_rigid`` ems. Scalars get a Greek letter, and matrices a capital.
    """
    parts = []
    while (part := _next_part(statement, formulas, widest_rigid)) is not None:
        statement.names[part] = "Z_1"  # It stands in for the name, until the number of parts is known.
        parts.append(part)
    scalars = sorted(filter(statement.is_scalar, parts))
    matrices = sorted(set(parts) - set(scalars))
    statement.names.update(_numbered(letters.take("γστω"), scalars))
    statement.names.update(_numbered(letters.take("ZYTF"), matrices))
