"""The compact forms of the 2-norm number (Theorems 3.3, 4.1, 4.4 and 4.8), which hold for scalar weights of the data.

The weighted derivative X has k rows and (m + s)(n + 1) columns, but its 2-norm depends only on XXᵀ. The *Gram form* is
that k×k matrix. The *factor form* is an F with FFᵀ = XXᵀ and only m + s + n + 1 columns; it is the default, since terms
of the Gram form can cancel. The formulas stand in `eils.formulas.normwise`. Here they get their operands, as wide
numbers in the units of the problem.

The operands are those of dx = C(Δb − ΔA x) + H(Δd − ΔB x) + G(ΔAᵀu + ΔBᵀλ), with K = [C, H], the multipliers λ and the
weighted residual u = Sr. The metric S is the weight matrix W, or else has *only signs* on its diagonal. A *row* of the
derivative is the gradient of one of the k entries of Lᵀx, and is held as a column of GL and one of KᵀL. The weights ξ
multiply those entries. A *wide* number has a binary exponent beside its values, so that it cannot overflow.
"""

import numpy as np

from .._linalg.blas import gram, matmul, peak
from .._linalg.wide import WIDE, Wide, WideVector, shifted, square_root
from .._problem.problem import weight_matrix
from .._solver.dense import DenseFactorization
from .._support.arrays import Array
from ..formulas import Point, Scalars, normwise
from .request import Request
from .rows import DerivativeRows, column_groups


class CompactForms:
    """The compact forms for some rows of the derivative, each multiplied by its entry of ξ.

    The forms depend on C and u only through their inner products. For unrefined rows of dense data, both are therefore
    replaced by their coordinates in an orthonormal basis: n − s vectors for the range of Cᵀ, and one for the rest of u.
    No array then has m rows. This needs a metric with only signs, or data that are *whitened* to RA and Rb for W = RᵀR.
    """

    def __init__(self, request: Request, rows: DerivativeRows, xi: WideVector) -> None:
        solution = request.solution
        problem = solution.problem
        self._request = request
        self._rows = rows
        self._xi = xi
        self._m = problem.m

        has_only_signs = weight_matrix(problem) is None or request.options.whitened
        self._is_definite = has_only_signs and not problem.q  # No minus signs: Cu = 0, and some terms drop out.
        self._C_coordinates = rows.C_coordinates if has_only_signs else None

        w = request.measured(solution.w)  # This is [u; λ], with u whitened if the data are.
        u = w[: self._m]
        # The solver has multiplied each column and each row of the data by 2 to these exponents.
        self._column_exponents = solution.system.scaling.column_exponents
        self._A_exponents = request.row_exponents[: self._m]
        self._B_exponents = request.row_exponents[self._m :]
        if self._C_coordinates is not None:
            assert isinstance(solution.system.factorization, DenseFactorization)
            # ``inside`` has the n − s coordinates of u. The rest of u is its own length times the last basis vector.
            inside, outside = solution.system.factorization.split(u)
            u = np.append(inside, float(Wide.near_one(outside).norm(2)))[:, None]
            self._A_exponents = self._A_exponents[:1]  # With only signs, all rows of A have the same exponent.

        # The solver divided b and d by 2^solution.exponent, so x, u and λ are multiplied by that here.
        self._x = Wide.of(solution.x, self._column_exponents + solution.exponent)
        self._u = Wide.of(u, self._A_exponents + solution.exponent)
        self._lam = Wide.of(w[self._m :], self._B_exponents + solution.exponent)
        # The argument ``xi`` weights the scaled Lᵀx, so it includes 2^solution.exponent, as x, u and λ now do too. The
        # formulas multiply their whole result by a scalar weight, also called ξ, which cancels one of the two.
        self.weights = Scalars(*request.data_weights, xi=Wide(1.0, -solution.exponent))

    def point(self, group: slice = slice(None)) -> Point:
        """The operands of the formulas for a group of the rows. G, C and H stand for diag(ξ)Lᵀ times those matrices."""
        mantissas = self._xi.mantissas[group]

        def weighted(columns: Array, unit_exponents: Array) -> Wide:
            # Row j of the columns is multiplied by 2^unit_exponents[j], which undoes the solver's scaling.
            return Wide.of(columns * mantissas, unit_exponents, self._xi.exponents[group]).T

        if self._C_coordinates is not None:
            # The last basis vector is orthogonal to the range of Cᵀ, so that coordinate is zero.
            along_rest_of_u = np.zeros((1, len(mantissas)))
            C = np.concatenate([self._C_coordinates[:, group], along_rest_of_u])
        else:  # `measured` whitens Cᵀ if the data are whitened, and otherwise changes nothing.
            C = self._request.measured(self._rows.K[:, group])[: self._m]
        return Point(
            G=weighted(self._rows.G[:, group], self._column_exponents),
            C=weighted(C, self._A_exponents),
            H=weighted(self._rows.K[self._m :, group], self._B_exponents),
            x=self._x,
            u=self._u,
            lam=self._lam,
        )

    def _gram_form(self) -> Wide:
        """XXᵀ by the Gram form."""
        formula = normwise.definite_gram_form if self._is_definite else normwise.gram_form
        return formula(self.point(), self.weights, WIDE)

    def _factor_blocks(self) -> list[tuple[slice, Wide]]:
        """F in blocks of rows, each with its slice of the k rows. Blocks keep the formula's temporary arrays small."""
        formula = normwise.definite_factor_form if self._is_definite else normwise.factor_form
        data_rows, k = self._rows.K.shape
        width = data_rows if self._C_coordinates is None else 2 * len(self._rows.G)  # F is about this wide.
        return [(group, formula(self.point(group), self.weights, WIDE)) for group in column_groups(width, k)]

    def gram(self, method: str) -> Wide:
        """The upper triangle of XXᵀ: by the Gram form if the method is "gram", and otherwise as FFᵀ."""
        if method == "gram":
            return self._gram_form()
        blocks = self._factor_blocks()
        top = max(block.exponent for _, block in blocks)  # All blocks of F are brought to this one exponent.
        k = self._rows.K.shape[1]
        upper = np.zeros((k, k), order="F")
        for i, (rows, first) in enumerate(blocks):
            upper[rows, rows] = shifted(gram(first.values), 2 * (first.exponent - top))
            for columns, second in blocks[i + 1 :]:
                product = matmul(first.values, second.values.T)
                upper[rows, columns] = shifted(product, first.exponent + second.exponent - 2 * top)
        return Wide(upper, 2 * top)

    def row_norms(self, method: str) -> Array:
        """The 2-norm of each row of X: by the Gram form if the method is "gram", and otherwise from the rows of F."""
        if method == "gram":
            gram_form = self._gram_form()
            return np.array([square_root(square, gram_form.exponent) for square in gram_form.values.diagonal()])
        norms = []
        for _, block in self._factor_blocks():
            _, row_tops = np.frexp(peak(block.values, 1))  # Each row is brought near 1, so that no square underflows.
            normalized = shifted(block.values, -row_tops[:, None])
            norms.append(shifted(np.linalg.norm(normalized, axis=1), row_tops + block.exponent))
        return np.concatenate(norms)
