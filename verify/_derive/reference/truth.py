"""The true output of a theory, its derivative by the data, and its three condition numbers.

With the equations F(x, a) = 0 in the unknowns x and the data a, and the output g(x, a), the implicit function theorem
gives the derivative K = Lᵀ(g_a − g_x F_x⁻¹ F_a) of Lᵀg. Every matrix counts as its *vec*, its columns above each other.
A datum with the structure vec A = Φt changes only through its parameters t, and any other entry is a parameter itself.

    normwise        ‖K Q‖₂ ‖a‖₂ / ‖Lᵀg‖₂, where the columns of Q are an orthonormal basis of the changes
    mixed           ‖ |KΦ| |t| ‖∞ / ‖Lᵀg‖∞
    componentwise   ‖ |KΦ| |t| / |Lᵀg| ‖∞

A divisor that is zero counts as 1. A *run* computes all that at one precision. The precision rises until two runs
agree, which is strong evidence and no proof.
"""

from dataclasses import dataclass
from typing import NamedTuple

import mpmath
import numpy as np
from flint import arb, arb_mat

from eils._support.arrays import Array
from eils._support.errors import InputError, LimitError

from ..._reference.entries import bits_for
from ..._reference.matrices import frobenius, from_flint, precision, spectral_norm, to_flint
from .arguments import ReferenceRequest, shape_at
from .chain_rule import Seed, unvec, vec
from .roots import BallRoot, find_root, largest_middle
from .structure import StructureMatrix, binary_exponent

_GUARD_BITS = 64  # With these the first run has all digits, up to a condition of 1e19.
_BITS_FOR_ZERO = 2048  # What stays below 2^(−¾ of this), or 1e-462, far past the doubles, is taken for zero.
_MOST_RUNS = 7  # Four reach that precision and confirm a zero; each further one has half as many bits more.


@dataclass(frozen=True)
class TheoryReference:
    """What `Theory.reference` returns. ``output`` is an mpmath matrix of its shape, or an ``mpf`` for a scalar.

    The values hold all their digits whatever ``mpmath.mp.dps`` is; raise that to compute with them or print them.
    """

    output: mpmath.matrix | mpmath.mpf
    normwise: mpmath.mpf
    mixed: mpmath.mpf
    componentwise: mpmath.mpf


class Truth(NamedTuple):
    """The results of one run, as exact binary numbers."""

    output: list[arb]  # Its vec.
    projected: list[arb]  # Lᵀ·output
    numbers: dict[str, arb]  # By their kinds.
    derivative: arb_mat  # K, with a column for each entry of the data, whatever their structure.
    root: BallRoot

    @property
    def results(self) -> list[arb]:
        """All that two runs have to agree on, entry by entry."""
        return [*self.output, *self.projected, *self.numbers.values()]


def reference_of(request: ReferenceRequest) -> TheoryReference:
    """The answer to the request, as mpmath values."""
    truth = truth_of(request)
    system = request.system
    entries = np.array([_as_mpf(entry) for entry in truth.output], object)
    if system.statement.is_scalar(system.result):
        output = entries[0]
    else:
        output = mpmath.matrix(entries.reshape(shape_at(system.output_shape, request.sizes), order="F").tolist())
    return TheoryReference(output, **{kind: _as_mpf(number) for kind, number in truth.numbers.items()})


def _as_mpf(number: arb) -> mpmath.mpf:
    """An exact binary number as an mpmath number, without rounding."""
    mantissa, exponent = number.man_exp()
    return mpmath.mp.make_mpf(mpmath.libmp.from_man_exp(int(mantissa), int(exponent)))


def truth_of(request: ReferenceRequest) -> Truth:
    """The first run that agrees with the one before it on all digits of the request.

    A result that is zero is believed only at a precision that tells it from any tiny one. Raises `InputError` if the
    Jacobian is singular or Newton's method does not converge, and `LimitError` if the runs never agree.
    """
    wanted_bits = bits_for(request.digits) + 1
    spread = _spread(request)  # Values that lie far apart cost bits, since two runs could lose the same small term.
    bits = wanted_bits + _GUARD_BITS + 2 * spread
    bits_for_zero = max(_BITS_FOR_ZERO, 2 * bits) + 8 * spread
    previous: Truth | None = None
    for _ in range(_MOST_RUNS):
        tells_zero = bits >= bits_for_zero
        try:
            with precision(bits):
                noise = arb(2) ** (-3 * bits // 4) if tells_zero else arb(0)
                truth = _run(request, previous.root.unknowns if previous else {}, noise)
                is_settled = previous is not None and _agree(previous, truth, wanted_bits)
        except ZeroDivisionError:
            if tells_zero:
                raise InputError(
                    "The Jacobian of the equations is singular at these values, or an inverse or a root in them "
                    "has no derivative. Check the values and any starting values."
                ) from None
            bits = min(4 * bits, bits_for_zero)
            continue

        if is_settled and (tells_zero or all(result != 0 for result in truth.results)):
            return truth
        if previous is None or tells_zero:
            bits = bits * 3 // 2
        else:  # What differs between two runs is most likely a zero.
            bits = max(bits_for_zero, bits * 5 // 4)
        previous = truth
    raise LimitError(
        "The digits do not settle as the precision rises. The Jacobian is probably singular at the solution."
    )


def _spread(request: ReferenceRequest) -> int:
    """By how many bits the size of a given number differs from 1 at most."""
    arrays = [request.L, *(request.letters[name] for name in request.system.inputs)]
    for Phi, _ in request.parameters.values():
        arrays += [column.entries for column in Phi.columns]
    return max((abs(binary_exponent(entry)) for array in arrays for entry in array.flat if entry), default=0)


def _agree(previous: Truth, truth: Truth, bits: int) -> bool:
    """Whether each result of two runs has the same leading bits."""
    return all(abs(old - new) * 2**bits <= abs(new) for old, new in zip(previous.results, truth.results, strict=True))


def _run(request: ReferenceRequest, start: dict[str, arb_mat], noise: arb) -> Truth:
    """One run at the working precision. A result of at most ``noise`` becomes zero."""

    def cleaned(ball: arb) -> arb:
        return arb(0) if abs(ball.mid()) <= noise else ball.mid()

    root = find_root(request, start)
    output = vec(root.balls[request.system.result])
    L_transposed = to_flint(arb_mat, request.L.T)
    projected = [cleaned(entry) for entry in (L_transposed * arb_mat(len(output), 1, output)).entries()]
    derivative = _derivative(request, root, L_transposed)
    numbers = {kind: cleaned(number) for kind, number in _numbers(request, derivative, projected).items()}
    return Truth([cleaned(entry) for entry in output], projected, numbers, derivative, root)


def _derivative(request: ReferenceRequest, root: BallRoot, L_transposed: arb_mat) -> arb_mat:
    """K. For a column l of L, its row is the gradient of lᵀg + λᵀF by the data, where F_xᵀλ = −g_xᵀl."""
    system = request.system
    balls = root.balls
    output_shape = balls.shape(system.result)
    output_seeds = [Seed(system.result, unvec(column, *output_shape)) for column in L_transposed.tolist()]
    by_unknowns = arb_mat([balls.gradient([seed], system.unknowns) for seed in output_seeds])
    multipliers = root.jacobian.transpose().solve(-by_unknowns.transpose()).mid()

    rows = []
    for output_seed, multiplier in zip(output_seeds, multipliers.transpose().tolist(), strict=True):
        residual_seeds = map(Seed, system.residuals, balls.split(multiplier, system.residuals))
        rows.append(balls.gradient([output_seed, *residual_seeds], system.data))
    return arb_mat(rows).mid()


def _numbers(request: ReferenceRequest, derivative: arb_mat, projected: list[arb]) -> dict[str, arb]:
    """The three condition numbers, by their kinds."""
    row_count = len(projected)
    gram = arb_mat(row_count, row_count)  # K Q Qᵀ Kᵀ
    sums = arb_mat(row_count, 1)  # |KΦ| |t|
    zero_size = 1 if request.zeros == "perturb" else 0
    K = from_flint(derivative)
    start = 0
    for name in request.system.data:
        parameters = request.letters[name].ravel("F")
        block = K[:, start : start + len(parameters)]
        start += len(parameters)
        Phi = None
        if name in request.parameters:
            Phi, parameters = request.parameters[name]
            block = Phi.after(block)
        if len(parameters):  # A skew matrix of one entry has none.
            gram += _gram(block, Phi)
            parameter_sizes = [abs(parameter) if parameter else zero_size for parameter in parameters]
            sums += to_flint(arb_mat, abs(block)) * arb_mat(len(parameters), 1, parameter_sizes)

    # The norm of a matrix is perfectly conditioned, so it needs no more bits than are wanted of it.
    wanted_bits = bits_for(request.digits) + _GUARD_BITS // 4
    with precision(wanted_bits + _GUARD_BITS):
        rounded_gram = (gram * 1).mid()
        norm = spectral_norm(rounded_gram, wanted_bits).mid().sqrt()
    data = [arb(entry) for name in request.system.data for entry in request.letters[name].flat]
    quotients = [total / _divisor(entry) for total, entry in zip(sums.entries(), projected, strict=True)]
    return {
        "normwise": norm * _divisor(frobenius(data)) / _divisor(frobenius(projected)),
        "mixed": largest_middle(sums.entries()) / _divisor(largest_middle(projected)),
        "componentwise": largest_middle(quotients),
    }


def _gram(block: Array, Phi: StructureMatrix | None) -> arb_mat:
    """B (ΦᵀΦ)⁻¹ Bᵀ for the derivative B by a datum's parameters. Without a structure, Φ is the identity."""
    transposed = to_flint(arb_mat, block.T)
    if Phi is None:
        return transposed.transpose() * transposed
    if Phi.overlaps:
        return transposed.transpose() * arb_mat(Phi.gram).solve(transposed)
    squared_lengths = np.array([column.entries @ column.entries for column in Phi.columns], object)
    return to_flint(arb_mat, block / squared_lengths) * transposed


def _divisor(size: arb) -> arb:
    """The size, or 1 in the place of zero. That makes an error absolute where it cannot be relative."""
    return arb(1) if size == 0 else size
