"""Values on which doubles or the short forms of a theory fail, and what a function makes of them."""

import inspect
import warnings

import numpy as np
from derived import theory, values

from verify._checking.tolerance import relative_error


def graded(rng, rows, columns, log_cond):
    """A matrix whose singular values fall from 1 to 10^(−log_cond)."""
    rank = min(rows, columns)
    U, V = (np.linalg.qr(rng.standard_normal((size, rank)))[0] for size in (rows, columns))
    return U * np.logspace(0, -log_cond, rank) @ V.T


def few_rows(rng, level):
    """Constrained least squares in which AᵀA is singular and the Jacobian is not."""
    name = rng.choice(["els", "eils"])
    rows = rng.integers(2, 4)
    return name, values(name, rng.integers(1000), rows) | {"A": graded(rng, rows, 4, level // 2)}


def ill_conditioned(rng, level):
    """Least squares and its relatives with cond(A) = 10^level, and a residual that is large, small or zero."""
    name = rng.choice(["ls", "ridge", "els", "eils", "wls", "gls", "residual", "prediction", "stacked"])
    A = graded(rng, 7, 4, level)
    b = A @ rng.standard_normal(4) + rng.standard_normal(7) * rng.choice([0, 1e-8, 1])
    return name, values(name, rng.integers(1000)) | {"A": A, "T": A, "b": b, "alpha": 10.0 ** (-2 * level)}


def scaled_rows(rng, level):
    """Rows, and sometimes columns, that are scaled by up to 10^(±level)."""
    name = rng.choice(["linear", "ls", "els", "ridge", "minimum_norm", "residual_norm"])
    letters = values(name, rng.integers(1000))
    column_scales = 10.0 ** rng.integers(-level, level + 1, 4) if rng.random() < 0.3 else 1
    for matrix, column in ("Ab", "Bd", "Sc"):
        row_scales = 10.0 ** rng.choice([-level, 0, level, rng.uniform(-level, level)], len(letters[column]))
        letters[matrix] = row_scales[:, None] * letters[matrix] * column_scales
        letters[column] = row_scales * letters[column]
    return name, letters


def zero_residual(rng, level):
    """Whole numbers that fit exactly, with columns that are nearly parallel."""
    name = rng.choice(["ls", "els", "wls", "prediction"])
    A, B = (rng.integers(-9, 10, (rows, 4)) + 10.0 ** (level // 2) for rows in (7, 2))
    x = rng.choice([-3, -2, -1, 1, 2, 3], 4)
    return name, values(name, rng.integers(1000)) | {"A": A, "b": A @ x, "B": B, "d": B @ x}


def nearly_singular_operator(rng, level):
    """A matrix equation whose operator has an eigenvalue or a singular value of about 10^(−level)."""
    name = rng.choice(["sylvester", "lyapunov", "stein", "inverse", "several_sides", "square_root"])
    letters = values(name, rng.integers(1000), 5, 3)
    gap = 10.0**-level
    basis = rng.standard_normal((3, 3)) + 3 * np.eye(3)
    eigenvalues = {"stein": [0.5, 2 + gap, 0.1], "lyapunov": [-1, 1 + gap, -3]}.get(name, [1 + gap, 2, 3])
    letters["A"] = basis * eigenvalues @ np.linalg.inv(basis)
    letters["S"] = np.array([[-1, 0.3], [0, 0.7]])
    letters["T"] = graded(rng, 5, 3, level)
    if name == "inverse":
        letters["A"] = graded(rng, 3, 3, level)
    if name == "square_root":
        letters["X"] = basis * [1, gap**0.5, 2] @ np.linalg.inv(basis)
        letters["F"] = letters["X"] @ letters["X"]
    return name, letters


def extreme_units(rng, level):
    """A matrix and its right side in units of up to 10^(±20·level)."""
    name = rng.choice(["linear", "ls", "els", "sylvester", "inverse"])
    letters = values(name, rng.integers(1000), 5, 3)
    matrix_unit = 10.0 ** (20 * level * rng.choice([-1, 1]))
    side_unit = matrix_unit ** rng.choice([0, 0.5, 1])
    for names, unit in (("ASB", matrix_unit), ("bcdC", side_unit)):
        letters |= {letter: letters[letter] * unit for letter in names}
    return name, letters


def rounded_symmetry(rng, level):
    """A matrix that is assumed to be symmetric, and is so only up to rounding."""
    name = rng.choice(["portfolio", "gls", "wls"])
    letters = values(name, rng.integers(1000))
    for letter, size in (("S", 4), ("C", 7), ("W", 7)):
        Q = np.linalg.qr(rng.standard_normal((size, size)))[0]
        letters[letter] = Q * np.logspace(0, -level, size) @ Q.T
    return name, letters


FAMILIES = (
    few_rows,
    ill_conditioned,
    scaled_rows,
    zero_residual,
    nearly_singular_operator,
    extreme_units,
    rounded_symmetry,
)


def generated(derived, **options):
    """The generated function of a theory, with the signature of its method ``cond``."""
    module = {}
    exec(derived.code(**options), module)
    parameters = inspect.signature(module["cond"]).parameters

    def cond(letters, kind="normwise", **further):
        return module["cond"](**{name: letters[name] for name in parameters if name in letters}, kind=kind, **further)

    return cond


def outcome(cond, letters, kind, true_number):
    """One of "right", "warned", "refused" and "wrong"."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            number = cond(letters, kind)
        except (ValueError, np.linalg.LinAlgError):
            return "refused"
    if caught:
        return "warned"
    return "right" if relative_error(number, true_number) <= 1e-6 else "wrong"


def hard_case(family, level, seed):
    """The name of a problem, values for it, and their reference."""
    name, letters = family(np.random.default_rng([level, seed]), level)
    return str(name), letters, theory(str(name)).reference(letters, 10)
