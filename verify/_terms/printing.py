"""Statements as plain text and as MathML."""

from collections import Counter
from functools import cached_property
from html import escape

from .statement import Size, Statement, operands

_SUM, _KRON, _PRODUCT, _ATOM = range(4)
_SUPERSCRIPTS = str.maketrans("T+−0123456789", "ᵀ⁺⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def size_text(size: Size) -> str:
    terms = ("·".join([str(count)] * (count != 1 or not names) + list(names)) for names, count in size)
    return "+".join(terms).replace("+-", "-").replace("-1·", "-") or "0"


def shape_text(shape: tuple[Size, Size]) -> str:
    return "×".join(f"({size_text(size)})" if len(size) > 1 else size_text(size) for size in shape)


class Text:
    def name(self, name: str) -> str:
        return name

    number = operator = words = name

    def row(self, parts: list[str]) -> str:
        return " ".join(parts)

    def fenced(self, inner: str, left: str = "(", right: str = ")") -> str:
        return left + inner + right

    def raised(self, base: str, exponent: str) -> str:
        if all(ord(character) in _SUPERSCRIPTS for character in exponent):
            return base + exponent.translate(_SUPERSCRIPTS)
        return f"{base}^{exponent if exponent.isalnum() else self.fenced(exponent)}"

    def lowered(self, base: str, index: str) -> str:
        return f"{base}_{index}"

    def applied(self, function: str, inner: str) -> str:
        return function + self.fenced(inner)

    def root(self, inner: str) -> str:
        return f"√({inner})"

    def fraction(self, above: list[str], below: list[str]) -> str:
        return f"{self.row(above)}/{self.fenced(self.row(below)) if len(below) > 1 else below[0]}"

    def grid(self, rows: list[list[str]]) -> str:
        return "[" + "; ".join(", ".join(row) for row in rows) + "]"


class MathML(Text):
    def name(self, name: str) -> str:
        base, _, index = name.partition("_")
        letter = f"<mi>{escape(base)}</mi>"
        return f"<msub>{letter}<mi>{escape(index)}</mi></msub>" if index else letter

    def number(self, name: str) -> str:
        return f"<mn>{escape(name)}</mn>"

    def words(self, name: str) -> str:
        return f"<mtext>&nbsp;{escape(name)}</mtext>"

    def operator(self, name: str) -> str:
        return f"<mo>{escape(name)}</mo>"

    def row(self, parts: list[str]) -> str:
        return f"<mrow>{''.join(parts)}</mrow>"

    def fenced(self, inner: str, left: str = "(", right: str = ")") -> str:
        stretchy = "true" if "<mfrac>" in inner or "<mtable>" in inner else "false"
        left, right = (f'<mo stretchy="{stretchy}" lspace="0" rspace="0">{fence}</mo>' for fence in (left, right))
        return self.row([left, inner, right])

    def raised(self, base: str, exponent: str) -> str:
        return f"<msup>{base}{self.number(exponent)}</msup>"

    def lowered(self, base: str, index: str) -> str:
        return f"<msub>{base}{index}</msub>"

    def applied(self, function: str, inner: str) -> str:
        return self.row([function, self.fenced(inner)])

    def root(self, inner: str) -> str:
        return f"<msqrt>{inner}</msqrt>"

    def fraction(self, above: list[str], below: list[str]) -> str:
        return f"<mfrac>{self.row(above)}{self.row(below)}</mfrac>"

    def grid(self, rows: list[list[str]]) -> str:
        lines = "".join("<mtr>" + "".join(f"<mtd>{entry}</mtd>" for entry in row) + "</mtr>" for row in rows)
        return self.fenced(f"<mtable>{lines}</mtable>", "[", "]")


class Printer:
    def __init__(self, statement: Statement, style: Text | None = None) -> None:
        self._statement, self._style = statement, style or Text()

    def _has_matrix_letter(self, index: int) -> bool:
        statement = self._statement
        return not all(map(statement.is_scalar, statement.below(index).intersection(statement.having("symbol"))))

    @cached_property
    def _loosely_sized(self) -> set[int]:
        """The nodes whose size matters to the truth and is fixed by no letter. An identity among them prints its size.

        Such are a factor of a Kronecker product or a block within a trace, a determinant or a vec, and the sides of
        an assumption without letters.
        """
        statement = self._statement
        summed_over = statement.below(*statement.having("trace", "det", "vec"))
        joined = summed_over.intersection(statement.having("kron", "block"))
        loose = [operand for index in joined for operand in operands(statement.nodes[index])]
        loose = [index for index in loose if not self._has_matrix_letter(index)]
        for left, right in statement.assumptions:
            if left != right and not (self._has_matrix_letter(left) or self._has_matrix_letter(right)):
                loose += [left, right]
        return {index for index in statement.below(*loose) if not statement.is_scalar(index)}

    def relation(self, left: str, sign: str, right: str) -> str:
        return self._style.row([left, self._style.operator(sign), right])

    def identity(self) -> str:
        return self.relation(self.show(self._statement.lhs), "=", self.show(self._statement.rhs))

    def identity_in_pieces(self) -> list[str]:
        """Cut in front of each sign of the outermost sums, where a line may break."""
        style, pieces = self._style, list[str]()
        for side in (self._statement.lhs, self._statement.rhs):
            terms = self._terms([side]) if self._op(side) == "add" else [(False, self.show(side))]
            for position, (negative, text) in enumerate(terms):
                signs = ["="] * (bool(pieces) and not position) + (["−"] if negative else ["+"] * bool(position))
                pieces.append(style.row([*map(style.operator, signs), text]))
        return pieces

    def definitions(self) -> list[str]:
        names = sorted(self._statement.names.items())
        return [self.relation(self._style.name(name), "=", self._spelled_out(index)[0]) for index, name in names]

    def show(self, index: int, level: int = _SUM) -> str:
        """The node, in parentheses if it binds more weakly than the level."""
        if index in self._statement.names:
            return self._style.name(self._statement.names[index])
        text, binding = self._spelled_out(index)
        return text if binding >= level else self._style.fenced(text)

    def factor(self, index: int) -> str:
        """The node as a factor of a product."""
        return self.show(index, _PRODUCT)

    def _op(self, index: int) -> str:
        return "name" if index in self._statement.names else self._statement.nodes[index][0]

    def _raised(self, index: int, exponent: str) -> str:
        if exponent == "T" and self._op(index) == "inverse":
            return self._raised(self._statement.nodes[index][1], "−T")
        return self._style.raised(self.show(index, _ATOM), exponent)

    def _norm(self, index: int) -> str | None:
        """‖x‖ if the node is xᵀx, and the Frobenius norm of X if it is tr(XᵀX)."""
        nodes, style, is_trace = self._statement.nodes, self._style, self._op(index) == "trace"
        product = nodes[index][1] if is_trace else index
        if self._op(product) != "mul" or nodes[nodes[product][1]] != ("transpose", *nodes[product][2:]):
            return None
        if not self._statement.is_scalar(index) or (is_trace and not self._has_matrix_letter(index)):
            return None
        norm = style.fenced(self.show(nodes[product][2]), "‖", "‖")
        return style.lowered(norm, style.name("F")) if is_trace else norm

    def _function(self, op: str, of: int) -> tuple[str, int]:
        """A trace, a determinant or a vec. It shows the size where no letter does."""
        statement, style = self._statement, self._style
        name, size = style.name("tr" if op == "trace" else op), size_text(statement.shapes[of][0])
        if op == "det" and self._op(of) == "scale" and self._op(statement.nodes[of][2]) == "identity":
            return style.raised(self.show(statement.nodes[of][1], _ATOM), size), _PRODUCT
        if not self._has_matrix_letter(of):
            name = style.lowered(name, style.name(size))
        return style.applied(name, self.show(of)), _ATOM

    def _spelled_out(self, index: int) -> tuple[str, int]:
        style, (op, *args) = self._style, self._statement.nodes[index]
        if norm := self._norm(index):
            return style.raised(norm, "2"), _PRODUCT
        match op:
            case "symbol":
                return style.name(args[0]), _ATOM
            case "identity" if index in self._loosely_sized:
                return style.lowered(style.name("I"), style.name(size_text(args[0]))), _ATOM
            case "identity" | "zero":
                return (style.name("I") if op == "identity" else style.number("0")), _ATOM
            case "part":
                return style.name(f"E_{args[1] + 1}"), _ATOM
            case "block":
                return style.grid([[self.show(entry) for entry in row] for row in args]), _ATOM
            case "sqrt":
                return self._norm(args[0]) or style.root(self.show(args[0])), _ATOM
            case "transpose" | "inverse" | "pinv":
                return self._raised(args[0], {"transpose": "T", "inverse": "−1", "pinv": "+"}[op]), _PRODUCT
            case "trace" | "det" | "vec":
                return self._function(op, args[0])
            case "commutation":
                return style.lowered(style.name("Π"), style.name(",".join(map(size_text, args)))), _ATOM
            case "differential":
                changes = style.grid([[self.relation(self.show(a), "→", self.show(b)) for a, b in args[1]]])
                return style.applied(style.operator("∂") + changes, self.show(args[0])), _ATOM
            case "other":
                return style.words(args[0]), _KRON
            case "kron":
                return style.row([part for i in args for part in (style.operator("⊗"), self.factor(i))][1:]), _KRON
        terms = self._terms(args) if op == "add" else [self._product(*self._factors(index, True))]
        parts = [part for negative, text in terms for part in (style.operator("−" if negative else "+"), text)]
        whole_number = op == "number" and args[0].isdigit() and args[1] == "1"
        binding = _SUM if len(terms) > 1 or terms[0][0] else _ATOM if whole_number else _PRODUCT
        return style.row(parts if terms[0][0] else parts[1:]), binding

    def _terms(self, indices: list[int]) -> list[tuple[bool, str]]:
        terms = []
        for index in indices:
            if self._op(index) == "add":
                terms += self._terms(list(self._statement.nodes[index][1:]))
            elif self._op(index) == "kron":
                terms.append((False, self.show(index)))
            else:
                terms.append(self._product(*self._factors(index)))
        return terms

    def _factors(self, index: int, unfold: bool = False) -> tuple[list[int], list[int]]:
        """The scalar factors, and the others in their order."""
        op, *args = self._statement.nodes[index]
        scalar = self._statement.is_scalar
        is_product = op in ("mul", "scale") and (unfold or index not in self._statement.names)
        if is_product and (unfold or not scalar(index) or all(map(scalar, args))):
            parts = [self._factors(argument) for argument in args]
            return [i for part in parts for i in part[0]], [i for part in parts for i in part[1]]
        return ([index], []) if scalar(index) else ([], [index])

    def _product(self, scalars: list[int], matrices: list[int]) -> tuple[bool, str]:
        """Whether the product is negative, and the rest of it."""
        style, nodes = self._style, self._statement.nodes
        negative, above, below = False, [], []
        for index, count in Counter(scalars).items():
            if nodes[index][0] == "number":
                numerator, denominator = (int(part) ** count for part in nodes[index][1:])
                negative ^= (numerator < 0) != (denominator < 0)
                above += [style.number(str(abs(numerator)))] * (abs(numerator) != 1)
                below += [style.number(str(abs(denominator)))] * (abs(denominator) != 1)
                continue
            if nodes[index][0] == "identity":
                continue
            side, index = (below, nodes[index][1]) if self._op(index) == "inverse" else (above, index)
            level = _PRODUCT if self._norm(index) else _ATOM
            side.append(self._raised(index, str(count)) if count > 1 else self.show(index, level))
        if below:
            above = [style.fraction(above or [style.number("1")], below)]
        return negative, style.row(above + [self.factor(index) for index in matrices] or [style.number("1")])
