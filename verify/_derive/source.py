"""The plan of evaluation as the text of a numpy function."""

import keyword
import unicodedata
from itertools import pairwise
from typing import Any, NamedTuple

from eils._support.spelling import printable

from .._terms.statement import ONE, Size
from .evaluation import Evaluation
from .program import Program
from .prelude import MOST_STEPS, PROMISED_ERROR
from .system import System

OPTIONS = ("kind", "L", "zeros")

_SUM, _PRODUCT, _ATOM = range(3)
_LONGEST_LINE = 100
_RESERVED = {*OPTIONS, "values", "np", "solve", "abs", "max", "len", "float", "range", "ValueError", "_", "__debug__"}
_NOISE = 1e-12  # Rounding errors beside the largest unknown, with room for a condition of 1e4.


class Identifiers:
    """A Python name for each letter, which is its own wherever Python allows that."""

    def __init__(self, system: System) -> None:
        self._taken, self._of = set(_RESERVED), dict[str, str]()
        for name in sorted([*system.nodes, *system.size_names], key=lambda name: not name.isidentifier()):
            self[name]

    def new(self, wanted: str) -> str:
        letters = unicodedata.normalize("NFKC", wanted)  # as Python reads them
        name = "".join(letter if f"_{letter}".isidentifier() else "_" for letter in letters)
        name = name if name.isidentifier() else f"_{name}"
        while name in self._taken or keyword.iskeyword(name):
            name += "_"
        self._taken.add(name)
        return name

    def __getitem__(self, letter: str) -> str:
        if letter not in self._of:
            self._of[letter] = self.new(letter)
        return self._of[letter]


class Code(NamedTuple):
    """An expression, how tightly it binds, and whether a minus sign belongs in front of it."""

    text: str
    binding: int = _ATOM
    negative: bool = False

    def within(self, binding: int) -> str:
        """Without the sign."""
        return self.text if self.binding >= binding else f"({self.text})"

    def __str__(self) -> str:
        return f"-{self.within(_PRODUCT)}" if self.negative else self.text

    def signed(self) -> "Code":
        return Code(str(self), _SUM) if self.negative else self


class _Writer:
    """The operations of a plan, on `Code`. What is kept becomes a line."""

    def __init__(self, names: Identifiers) -> None:
        self.names, self.lines, self.depth, self._temporaries = names, list[str](), 1, 0

    def write(self, *lines: str) -> None:
        self.lines += ["    " * self.depth + line if line else "" for line in lines]

    def assign(self, name: str, value: Code) -> None:
        """A long sum gets a line for each term."""
        text, depth, cuts = str(value), 0, [0]
        for place, character in enumerate(text):
            depth += (character in "([") - (character in ")]")
            cuts += [place + 1] * (not depth and text[place : place + 3] in (" + ", " - "))
        if len(text) <= _LONGEST_LINE or len(cuts) == 1:
            return self.write(f"{name} = {text}")
        terms = (f"    {text[start:end].rstrip()}" for start, end in pairwise([*cuts, len(text)]))
        return self.write(f"{name} = (", *terms, ")")

    def size(self, size: Size) -> str:
        terms = (
            [str(count)] * (count != 1 or not names) + [self.names[n] for n in names] for names, count in size[::-1]
        )
        return " + ".join(map(" * ".join, terms)).replace("+ -", "- ")

    def number(self, numerator: int, denominator: int) -> Code:
        if denominator == 1:
            return Code(str(abs(numerator)), _ATOM, numerator < 0)
        return Code(f"{abs(numerator)} / {denominator}", _PRODUCT, numerator < 0)

    def identity(self, size: Size) -> Code:
        return Code(f"np.eye({self.size(size)})")

    def zero(self, rows: Size, columns: Size) -> Code:
        return Code(f"np.zeros(({self.size(rows)}, {self.size(columns)}))")

    def block(self, rows: list[list[Code]]) -> Code:
        listed = ", ".join(f"[{', '.join(map(str, row))}]" for row in rows)
        return Code(f"np.block([{listed}])")

    def transposed(self, matrix: Code) -> Code:
        twice = matrix.binding == _ATOM and matrix.text.endswith(".T")
        return Code(matrix.text[:-2] if twice else f"{matrix.within(_ATOM)}.T", _ATOM, matrix.negative)

    def added(self, left: Code, right: Code) -> Code:
        return Code(f"{left} - {right.within(_PRODUCT)}" if right.negative else f"{left} + {right}", _SUM)

    def product(self, left: Code, right: Code) -> Code:
        return Code(f"{left.within(_PRODUCT)} @ {right.within(_ATOM)}", _PRODUCT, left.negative != right.negative)

    def scaled(self, value: Code, scalar: Code) -> Code:
        negative = value.negative != scalar.negative
        if "1" in (value.text, scalar.text):
            return (value if scalar.text == "1" else scalar)._replace(negative=negative)
        return Code(f"{scalar.within(_ATOM)} * {value.within(_ATOM)}", _PRODUCT, negative)

    def divided(self, value: Code, factored: Code) -> Code:
        if factored.text == "1":
            return value
        return Code(f"{value.within(_PRODUCT)} / {factored.within(_ATOM)}", _PRODUCT, value.negative)

    def root(self, scalar: Code) -> Code:
        return Code(f"np.sqrt({scalar})")

    def factored(self, matrix: Code) -> Code:
        return matrix.signed()

    def solved(self, factored: Code, right: Code, transposed: bool) -> Code:
        matrix = self.transposed(factored) if transposed else factored
        return Code(f"solve({matrix}, {right.text})", _ATOM, right.negative)

    def kept(self, name: str, value: Code) -> Code:
        if not name and value.text.isidentifier():
            return value
        self._temporaries += not name
        identifier = self.names[name] if name else self.names.new(f"t{self._temporaries}")
        self.assign(identifier, value)
        return Code(identifier)


class _Function:
    def __init__(self, program: Program) -> None:
        self._program, self._system = program, program.system
        self._names = names = Identifiers(program.system)
        self._writer = _Writer(names)
        self._write, self._evaluation = self._writer.write, Evaluation(program, self._writer)
        self._evaluation.letters = {name: Code(names[name]) for name in self._system.nodes}
        self._evaluation.letters |= {weight.name: Code("1") for weight in self._system.weights.values()}
        moving = frozenset().union(*map(program.graph.letters, program.steps.values()))
        self._started = [name for name in self._system.unknowns if name in moving and not program.linear]

    def _arguments(self) -> None:
        system, names, sizes = self._system, self._names, dict[Size, str]()
        for name in system.inputs + self._started:
            (rows, columns), it = system.shape(name), names[name]
            shaped = ".reshape(-1, 1)" if columns == ONE else ".reshape(1, -1)" * (rows == ONE)
            self._write(f"{it} = float({it})" if rows == columns == ONE else f"{it} = np.asarray({it}, float){shaped}")
            for axis, size in enumerate((rows, columns)):
                sizes.setdefault(size, f"{it}.shape[{axis}]")
        if system.size_names:
            lengths = (sizes[(((name,), 1),)] for name in system.size_names)
            self._write(f"{', '.join(names[name] for name in system.size_names)} = {', '.join(lengths)}")
        entries = self._writer.size(system.statement.shapes[system.result][0])
        self._write(f"L = np.eye({entries}) if L is None else np.asarray(L, float).reshape({entries}, -1)")
        self._write('if kind not in ("normwise", "mixed", "componentwise") or zeros not in ("perturb", "keep"):')
        self._write('    raise ValueError("unknown kind or zeros")')

    def _abbreviations(self, nodes: list[int], without: list[str]) -> None:
        """Those that the nodes need, unless they depend on one of the letters."""
        graph, evaluation = self._program.graph, self._evaluation
        for node in graph.below(nodes):
            if node in graph.statement.names and evaluation.is_formed(node) and graph.letters(node).isdisjoint(without):
                evaluation.value(node)

    def _solution(self) -> None:
        program, system, names = self._program, self._system, self._names
        self._write("", "# The solution, " + ("and one refinement." if program.linear else "by Newton's method."))
        self._abbreviations(list(program.steps.values()), system.unknowns)
        for name in system.unknowns:
            if name not in self._started:
                self._write(f"{names[name]} = {self._writer.zero(*system.shape(name))}")
        last, step, size = map(names.new, ("last", "step", "size"))
        self._write(
            *["for _ in range(2):"] if program.linear else [f"{last} = np.inf", f"for _ in range({MOST_STEPS}):"]
        )
        self._writer.depth += 1
        changes = self._evaluation.branch().newton_changes()
        unknowns = [names[name] for name in changes]
        self._write(f"{', '.join(unknowns)} = {', '.join(f'{names[name]} + {d}' for name, d in changes.items())}")
        if not program.linear:
            for name, parts in ((step, changes.values()), (size, unknowns)):
                self._write(f"{name} = np.array([{', '.join(f'np.max(abs({part}))' for part in parts)}])")
            stalled = f"({last} <= {step}) & ({step} <= {PROMISED_ERROR} * {size})"
            self._write(f"if np.all(({step} <= 2**-53 * {size}) | {stalled}):")
            self._write("    break", f"{last} = {step}")
        self._writer.depth -= 1
        if not program.linear:
            small = f"np.maximum({PROMISED_ERROR} * {size}, {_NOISE} * {size}.max())"
            self._write("else:  # An unknown that is zero keeps moving by the rounding errors of the others.")
            self._write(f"    if not np.all({step} <= {small}):")
            self._write('        raise ValueError("Newton\'s method does not converge")')

    def _normwise(self, output: str) -> None:
        program, names = self._program, self._names
        self._write('if kind == "normwise":')
        self._writer.depth += 1
        gram, data = names.new("gram"), names.new("data")
        projected = self._evaluation.branch().between(Code("L"), program.graph[program.forms.gram], Code("L"))
        self._writer.assign(gram, projected)
        self._write(f"{data} = np.sqrt({' + '.join(f'np.sum({names[name]}**2)' for name in self._system.data)})")
        self._write(f"return float(np.linalg.norm({gram}, 2) ** 0.5 * ({data} or 1) / (np.linalg.norm({output}) or 1))")
        self._writer.depth -= 1

    def _entrywise(self, output: str) -> None:
        program, names, evaluation = self._program, self._names, self._evaluation
        sums, i, carried, terms = names.new("sums"), names.new("i"), dict[Any, str](), []
        self._write("", "# The gradient of each entry, by each datum, is a sum of outer products.")
        for datum, pieces in program.forms.pieces.items():
            products = []
            for piece in pieces:
                if piece.U not in carried:
                    carried[piece.U] = names.new(f"U{len(carried) + 1}")
                    self._write(f"{carried[piece.U]} = {evaluation.times(program.graph[piece.U], Code('L'), True)}")
                v = evaluation.value(program.graph[piece.v])
                pair = [f"{carried[piece.U]}[:, {i}]", str(v if v.text == "1" else self._writer.kept("", v))]
                outer = f"np.outer({', '.join(pair[::-1] if piece.transposed else pair)})"
                products.append(Code(outer, _ATOM, piece.negative))
            if products:
                size, it, gradient = names.new(f"size_{names[datum]}"), names[datum], products[0]
                self._write(f'{size} = np.where({it} == 0, float(zeros == "perturb"), abs({it}))')
                for product in products[1:]:
                    gradient = self._writer.added(gradient, product)
                terms.append(f"    {sums}[{i}] += np.sum({size} * abs({gradient}))")
        self._write(f"{sums} = np.zeros(L.shape[1])", *[f"for {i} in range(L.shape[1]):"] * bool(terms), *terms)
        self._write('if kind == "mixed":', f"    return float({sums}.max() / ({output}.max() or 1))")
        self._write(f"return float(np.max({sums} / np.where({output} == 0, 1, {output})))")

    def text(self, comments: list[str]) -> str:
        program, names = self._program, self._names
        self._write(*(f"# {printable(line)}".rstrip() for line in comments))
        self._arguments()
        self._solution()
        self._write("")
        self._abbreviations(program.formulas, [])
        output = names.new("output")
        projected = self._evaluation.times(program.graph[self._system.output], Code("L"), True)
        self._write(f"{output} = abs({projected}).ravel()")
        self._normwise(output)
        self._entrywise(output)
        parameters = ", ".join(names[name] for name in self._system.inputs + self._started)
        head = f'def cond({parameters}, kind="normwise", L=None, zeros="perturb"):'
        return "\n".join(
            ["import numpy as np", "from numpy.linalg import solve", "", "", head, *self._writer.lines, ""]
        )


def source(program: Program, comments: list[str]) -> str:
    return _Function(program).text(comments)
