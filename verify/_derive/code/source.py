"""A theory as the text of a module that needs only numpy.

The module has three parts: the function ``cond``; a function for each set of proved forms, which is the plan of
`evaluation` written out; and a fixed part, which is copied from `prelude`, `patterns` and `standalone`. A user's names
enter it only as identifiers, as quoted strings, and in comments without line breaks.
"""

import ast
import inspect
import textwrap
from collections.abc import Iterable, Mapping
from types import ModuleType

from scipy import sparse

from eils._support.spelling import printable

from ..._terms.statement import Size
from ..numerics import patterns, prelude
from ..numerics.evaluation import Evaluation
from ..numerics.fallback import Programs
from ..numerics.parameters import pattern_of
from ..numerics.program import Program
from ..system import System, entry_count, named_size
from . import standalone
from .code_writer import LONGEST_LINE, OPTIONS, Code, CodeWriter, Identifiers

_IMPORTS = (
    "import warnings",
    "from collections.abc import Callable, Iterator, Sequence",
    "from typing import NamedTuple",
    "",
    "import numpy as np",
)
_PROMISE = (
    "The function cond gives the relative condition number of Lᵀ vec(output), in doubles. It checks all that is "
    "assumed below, entry by entry. By an estimate of its error, it is right to 1e-6, or gives a RuntimeWarning, or "
    "raises ValueError or numpy's LinAlgError."
)
_SIGNS = {"-": -1, "0": 0, "+": 1}
_SIGN_WORDS = {"+": "> 0", "0+": "≥ 0", "-": "< 0", "-0": "≤ 0", "-+": "≠ 0", "0": "= 0"}


def _below_imports(module: ModuleType) -> list[str]:
    """The lines of a module after its last import."""
    text = inspect.getsource(module)
    imports = [node for node in ast.parse(text).body if isinstance(node, ast.Import | ast.ImportFrom)]
    return "\n".join(text.splitlines()[imports[-1].end_lineno :]).strip().splitlines()


def _declarations(system: System) -> dict[str, str]:
    """For each letter that has one, "positive definite" or the signs that it may have."""
    declared = dict.fromkeys(system.definite, "positive definite")
    for name in system.inputs + system.unknowns:
        signs = "".join(sign for sign, entry in _SIGNS.items() if system.allows(name, entry))
        if len(signs) < len(_SIGNS):
            declared[name] = signs
    return declared


def _assumptions(program: Program, structures: Mapping[str, str | sparse.csc_array]) -> list[str]:
    """All that the generated function assumes, in words."""
    assumptions = ["The Jacobian of the equations is regular at the root, and their inverses and roots exist."]
    assumptions += [" = ".join(map(program.text, fact)) for fact in program.facts]
    for name, declared in _declarations(program.system).items():
        assumptions.append(f"{name} {_SIGN_WORDS.get(declared, f'is {declared}')}")
    for name, structure in structures.items():
        if isinstance(structure, str):
            assumptions.append(f"{name} is {structure}, and so are its changes")
        else:
            assumptions.append(f"vec({name}) = Φt for the matrix Φ below, and only t changes")
    return assumptions


def _dictionary(items: Iterable[tuple[str, str]]) -> list[str]:
    """The items of a dict display, from pairs of a key and the text of its value."""
    return [f"{key!r}: {value}" for key, value in items]


def _display(items: Iterable[tuple[str, str]]) -> str:
    """A dict display on one line."""
    return "{" + ", ".join(_dictionary(items)) + "}"


class _FormsFunction:
    """Writes the function that takes the inputs and the sizes, and returns the `Formulas` of one program."""

    def __init__(self, writer: CodeWriter, program: Program) -> None:
        self._writer = writer
        self._names = writer.names
        self._program = program
        system = program.system
        letters = {name: Code(self._names[name]) for name in system.nodes}
        letters |= {weight.name: Code("1") for weight in system.weights.values()}
        self._evaluation = Evaluation(program, writer, letters)
        self._unknowns = [self._names[name] for name in system.unknowns]

    def write(self, name: str) -> None:
        """Write the function under that name."""
        system = self._program.system
        writer = self._writer
        parts = {
            "newton": (self._newton, []),
            "inverted": (self._inverted, []),
            "assumed": (self._assumed, [self._names.of_role("random")]),
            "output": (self._output, ["L"]),
            "gram": (self._gram, ["L"]),
            "gradients": (self._gradients, ["L"]),
        }
        with writer.function(name, [self._names[letter] for letter in system.inputs + system.size_names]):
            self._abbreviations()
            for part, (write_body, parameters) in parts.items():
                writer.write("")
                with writer.function(self._names.of_role(part), self._unknowns + parameters):
                    write_body(self._evaluation.branch())
            writer.write("", f"return Formulas({', '.join(map(self._names.of_role, parts))})")

    def _abbreviations(self) -> None:
        """Write the named matrices and the pivots that depend on the inputs alone, so that they are computed once."""
        program = self._program
        inputs = {*program.system.inputs, *program.system.counts}
        for node in range(len(program.statement.nodes)):
            if program.graph.letters(node) <= inputs:
                if node in program.statement.names and program.is_formed(node):
                    self._evaluation.value(node)
                if node in program.inverses:
                    self._evaluation.factors(node)

    def _newton(self, evaluation: Evaluation[Code, Code]) -> None:
        """Write the body that returns Newton's changes."""
        self._writer.listing("return [", list(map(str, evaluation.newton_changes().values())), "]")

    def _inverted(self, evaluation: Evaluation[Code, Code]) -> None:
        """Write the body that returns all that is inverted."""
        matrices = [str(evaluation.factors(inverse)) for inverse in self._program.inverses]
        self._writer.listing("return [", [matrix for matrix in dict.fromkeys(matrices) if matrix != "1"], "]")

    def _assumed(self, evaluation: Evaluation[Code, Code]) -> None:
        """Write the body that returns the sides of the assumptions and their transposes, times random columns."""
        program = self._program
        items = []
        for fact in program.facts:
            rows, columns = program.statement.shapes[fact[0]]
            products = []
            for transposed, size in ((False, columns), (True, rows)):
                probe = Code(f"{self._names.of_role('random')}({self._writer.size(size)})")
                products += [str(evaluation.times(side, probe, transposed)) for side in fact]
            items.append((printable(" = ".join(map(program.text, fact))), f"[{', '.join(products)}]"))
        self._writer.listing("return {", _dictionary(items), "}")

    def _output(self, evaluation: Evaluation[Code, Code]) -> None:
        """Write the body that returns Lᵀ vec(output)."""
        self._writer.statement("return", evaluation.projected_output(Code("L")))

    def _gram(self, evaluation: Evaluation[Code, Code]) -> None:
        """Write the body that returns the Gram form between Lᵀ and L."""
        self._writer.statement("return", evaluation.projected_gram(Code("L")))

    def _gradients(self, evaluation: Evaluation[Code, Code]) -> None:
        """Write the body that returns the terms of the gradients."""
        items = []
        for datum, terms in evaluation.gradient_terms(Code("L")).items():
            triples = [f"({left}, {right}, {self._writer.size(width)})" for left, right, width in terms]
            items.append((datum, f"[{', '.join(triples)}]"))
        self._writer.listing("return {", _dictionary(items), "}")


def _started_unknowns(program: Program) -> list[str]:
    """The unknowns that need a starting value: those on which the Jacobian depends."""
    if program.linear:
        return []
    letters = program.graph.letters(*program.steps)
    return [name for name in program.system.unknowns if name in letters]


def _structure_code(structure: str | sparse.csc_array) -> str:
    """The text of a structure: its name, or the `Pattern` of its matrix."""
    if isinstance(structure, str):
        return repr(structure)
    arrays = ", ".join(f"np.array({array.tolist()})" for array in pattern_of(structure))
    return "\n".join(textwrap.wrap(f"Pattern({arrays})", LONGEST_LINE - 20, subsequent_indent=" " * 12))


def _write_cond(
    writer: CodeWriter, program: Program, routes: list[str], structures: Mapping[str, str | sparse.csc_array]
) -> None:
    """Write the function ``cond``, which shapes its arguments and hands them to the forms with the names ``routes``."""
    system = program.system
    names = writer.names
    passed = system.inputs + _started_unknowns(program)
    parameters = [*(names[name] for name in passed), 'kind="normwise"', "L=None", 'zeros="perturb"']
    with writer.function("cond", parameters):
        lengths: dict[Size, str] = {}
        for name in system.inputs:
            for axis, size in enumerate(system.shape(name)):
                lengths.setdefault(size, f"length_of({names[name]}, {axis})")
        for name in system.size_names:
            writer.write(f"{names[name]} = {lengths[named_size(name)]}")
        for name in system.inputs + system.unknowns:
            shape = ", ".join(map(writer.size, system.shape(name)))
            value = f"as_shaped({printable(name)!r}, {names[name]}, {shape})"
            writer.write(f"{names[name]} = {value if name in passed else f'np.zeros(({shape}))'}")
        for name, structure in structures.items():
            if not isinstance(structure, str):
                writer.write(f"if {names[name]}.size != {structure.shape[0]}:")
                writer.write(f"    raise ValueError({f'{printable(name)} does not have the size of its structure.'!r})")
        count = writer.size(entry_count(system.output_shape))
        writer.write("if L is None:", f"    L = np.eye({count})")
        writer.write(f'L = as_shaped("L", L, {count}, length_of(L, 1) if np.ndim(L) == 2 else 1)')

        fields = {
            "inputs": _display((name, names[name]) for name in system.inputs),
            "starts": _display((name, names[name]) for name in system.unknowns),
            "sizes": f"[{', '.join(names[name] for name in system.size_names)}]",
            "data": repr(system.data),
            "symmetric": repr([name for name in system.symmetric if name in system.inputs]),
            "declared": repr(_declarations(system)),
            "structures": _display((name, _structure_code(structure)) for name, structure in structures.items()),
            **{option: option for option in OPTIONS},
        }
        writer.listing(f"{names.of_role('call')} = Call(", [f"{field}={value}" for field, value in fields.items()], ")")
        writer.write(f"return checked_number([{', '.join(routes)}], {names.of_role('call')})")


def source(programs: Programs, statement: list[str], structures: Mapping[str, str | sparse.csc_array]) -> str:
    """The text of the module. ``statement`` has the lines that state the problem and its evidence.

    The plain forms are in it if they are proved.
    """
    first = programs.first.program
    routes = [first, *(fallback.program for fallback in programs.fallbacks() if fallback.is_proved)]
    route_names = ["printed_forms", "plain_forms"][: len(routes)]
    writer = CodeWriter(Identifiers(programs.system))

    assumptions = [f"- {assumption}" for assumption in _assumptions(first, structures)]
    comments = [*textwrap.wrap(_PROMISE, LONGEST_LINE - 2), "", *statement, "", "It assumes:", *assumptions]
    writer.write(*(f"# {printable(line)}".rstrip() for line in comments), "", *_IMPORTS, "", "")
    _write_cond(writer, first, route_names, structures)
    for name, program in zip(route_names, routes, strict=True):
        writer.write("", "")
        _FormsFunction(writer, program).write(name)

    writer.write("", "", "# The rest is the same for every problem.")
    for module in (prelude, patterns, standalone):
        writer.write("", *_below_imports(module), "")
    return "\n".join(writer.lines)
