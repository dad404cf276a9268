"""A reader for the plain text of a theory, which evaluates its formulas with numpy and knows nothing of the package."""

import re

import numpy as np

_LABEL_COLUMNS = 16
_LETTER = r"Δ?(?:[^\W\d_ᵀ²³⁴]|′)+(?:_[^\Wᵀ²³⁴]+)?"
_EXPONENTS = str.maketrans("²³⁴", "234")


def topics(printout):
    """The formulas under each label, with the indented lines that continue a formula joined to it."""
    formulas_by_label = {}
    for line in printout.splitlines():
        if line[_LABEL_COLUMNS - 2 : _LABEL_COLUMNS].strip():
            break  # The closing sentence has no label.
        label = line[:_LABEL_COLUMNS].strip()
        content = line[_LABEL_COLUMNS:]
        if label:
            formulas = formulas_by_label[label] = []
        if content.startswith(" "):
            formulas[-1] += " " + content.strip().removeprefix("· ")
        else:
            formulas.append(content)
    return formulas_by_label


def as_matrix(value):
    """A number as a 1×1 matrix, and a flat array as a column."""
    array = np.asarray(value)
    return array if array.ndim == 2 else array.reshape(-1, 1)


def _added(left, right):
    """A sum, in which a number stands for that multiple of the identity."""
    smaller, larger = sorted([left, right], key=np.size)
    if smaller.size == 1:
        smaller = smaller.item() * np.eye(len(larger))
    assert smaller.shape == larger.shape
    return smaller + larger


class Reader:
    """Evaluates one formula. I is the number 1, or has the size ``order`` as a Kronecker factor."""

    def __init__(self, formula, letters, order):
        self.rest = formula
        self.letters = letters
        self.order = order

    def value(self):
        value = self.sum()
        assert not self.rest, self.rest
        return value

    def take(self, pattern):
        match = re.match(pattern, self.rest)
        if match:
            self.rest = self.rest[match.end() :]
            return match[0]
        return None

    def sum(self):
        value = -self.kronecker() if self.take("− ") else self.kronecker()
        while sign := self.take(" [+−] "):
            value = _added(value, self.kronecker() if "+" in sign else -self.kronecker())
        return value

    def kronecker(self):
        value = np.eye(self.order) if self.take("I(?= ⊗)") else self.product()
        while self.take(" ⊗ "):
            value = np.kron(value, np.eye(self.order) if self.take(r"I\b") else self.product())
        return value

    def product(self):
        value = self.power()
        while sign := self.take("/| (?![+−⊗])"):
            factor = self.power()
            if sign == "/":
                assert factor.size == 1 or factor.shape == value.shape
                value = value / factor
            else:
                value = value * factor if 1 in (value.size, factor.size) else value @ factor
        return value

    def power(self):
        value = self.atom()
        while exponent := self.take("⁻¹|⁻ᵀ|[ᵀ²³⁴]"):
            if "⁻" in exponent:
                value = np.linalg.inv(value)
            if "ᵀ" in exponent:
                value = value.T
            if exponent in "²³⁴":
                value = np.linalg.matrix_power(value, int(exponent.translate(_EXPONENTS)))
        return value

    def until(self, closing):
        value = self.sum()
        assert self.take(re.escape(closing)), self.rest
        return value

    def atom(self):
        if self.take(r"\("):
            return self.until(")")
        if self.take(r"√\("):
            return as_matrix(np.sqrt(self.until(")").item()))
        if self.take(r"vec\("):
            return as_matrix(self.until(")").ravel("F"))
        if self.take(r"\|"):
            return abs(self.until("|"))
        if self.take("‖"):
            return as_matrix(self.norm(self.until("‖")))
        if self.take(r"\["):
            rows = [[self.sum()]]
            while sign := self.take("[,;] "):
                if sign == "; ":
                    rows.append([])
                rows[-1].append(self.sum())
            assert self.take(r"\]")
            return np.block(rows)
        if digits := self.take("[0-9]+"):
            return as_matrix(float(digits))
        name = self.take(_LETTER)
        return np.eye(1) if name == "I" else as_matrix(self.letters[name])

    def norm(self, matrix):
        index = self.take("_[F2∞]")
        assert index or matrix.shape[1] == 1  # Only a column's norm goes without saying.
        return np.linalg.norm(matrix, {None: 2, "_2": 2, "_F": "fro", "_∞": np.inf}[index])


def printed_numbers(printout, letters, order):
    """The three numbers that a printout gives at these values of the letters. All weights have to be among them."""
    formulas = topics(printout)
    letters = dict(letters)

    def value(formula):
        return Reader(formula, letters, order).value()

    def define(equation):
        name, _, formula = equation.partition(" = ")
        assert name not in letters
        letters[name] = value(formula)

    for equation in formulas.get("where", []):
        define(equation)

    legend = " ".join(formulas["writing"])
    meanings = re.findall(r"(\[[^]]*]|\S+) for the (Kronecker form|Gram form|output)", legend)
    for names, label in meanings:
        (formula,) = formulas[label]
        block_names = names.strip("[]").split(", ")
        blocks = [value(formula)]
        if len(block_names) > 1:  # Each block has a column for each entry of the datum in its index.
            widths = [np.size(letters[name.partition("_")[2]]) for name in block_names]
            blocks = np.hsplit(blocks[0], np.cumsum(widths)[:-1])
        assert letters.keys().isdisjoint(block_names)
        letters |= dict(zip(block_names, blocks, strict=True))
    (total,) = [formula for formula in formulas["writing"] if " = " in formula]
    define(total)
    return {kind: value(formulas[kind][0]).item() for kind in ("normwise", "mixed", "componentwise")}
