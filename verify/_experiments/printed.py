"""The figures of the paper's Tables 1 to 4, as they are printed there."""

from typing import NamedTuple, TypeAlias


class Table1Row(NamedTuple):
    """What a row of Table 1 is about."""

    tau: int  # Three columns of A are scaled by 10^-τ, and three rows of B by 10^τ.
    L_number: int  # Which of the three matrices L, from 1.


class RatioRange(NamedTuple):
    """The ratios of an upper bound to its condition number over many draws, as Table 4 gives them."""

    largest: float
    median: float
    least: float


PrintedTimes: TypeAlias = dict[str, tuple[float, ...]]
"""Seconds by the method of `eils.cond`, in the order of `SIZES`. A row ends where the authors' memory ran out."""

TAUS = (0, 4)

TABLE_1_COLUMNS = ("r₂", "κ₂", "κ₂ bound", "r_m", "κ_m", "κ_m bound", "r_c", "κ_c", "κ_c bound")
TABLE_1 = {
    Table1Row(0, 1): (2.24e-9, 1.09e3, 1.28e-7, 2.36e-9, 40.8, 2.35e-8, 1.55e-8, 618.73, 3.55e-7),
    Table1Row(0, 2): (2.65e-9, 188.33, 2.20e-8, 3.43e-9, 96.99, 5.57e-8, 3.61e-9, 150.35, 8.64e-8),
    Table1Row(0, 3): (1.15e-9, 19.39, 2.27e-9, 1.15e-9, 34.61, 1.99e-8, 1.15e-9, 34.61, 1.99e-8),
    Table1Row(4, 1): (4.91e-9, 1.10e7, 8.82e-4, 6.67e-9, 91.14, 5.24e-8, 3.89e-8, 572.20, 3.29e-7),
    Table1Row(4, 2): (5.88e-9, 7.79e5, 6.23e-5, 5.73e-9, 86.69, 4.98e-8, 8.80e-9, 135.54, 7.79e-8),
    Table1Row(4, 3): (4.53e-9, 1.49e5, 1.19e-5, 4.53e-9, 58.56, 3.36e-8, 4.53e-9, 58.56, 3.36e-8),
}
"""The relative error of Lᵀx, its condition number and its first-order bound: normwise, mixed and componentwise."""

SIZES = ((240, 120, 80), (360, 180, 120), (480, 240, 160), (600, 300, 200), (960, 480, 320))
"""The sizes (m, n, s) at which Tables 2 and 3 give times."""

TABLE_2: PrintedTimes = {
    "kronecker": (0.6770, 2.6279, 6.8551, 14.0333),
    "gram": (0.0039, 0.0091, 0.0304, 0.0571, 0.1284),
    "factor": (0.0089, 0.0246, 0.0522, 0.1047, 0.2072),
}
"""The times of the normwise number."""

TABLE_3: PrintedTimes = {
    "kronecker": (0.2063, 0.6919, 1.7746, 3.5572),
    "bound": (0.0032, 0.0092, 0.0195, 0.0555),
    "auto": (),  # The library's own method is timed beside them, and has no times in print.
}
"""The times of the mixed number."""

TABLE_4 = {
    (10, 10): {"mixed": RatioRange(1.0, 1.0, 1.0), "componentwise": RatioRange(1.0, 1.0, 1.0)},
    (1e6, 10): {"mixed": RatioRange(1.2759, 1.2273, 1.1751), "componentwise": RatioRange(1.2769, 1.2373, 1.1665)},
    (10, 1e6): {"mixed": RatioRange(1.0, 1.0, 1.0), "componentwise": RatioRange(1.0, 1.0, 1.0)},
    (1e6, 1e6): {"mixed": RatioRange(1.2703, 1.2222, 1.1430), "componentwise": RatioRange(1.2913, 1.2295, 1.1725)},
}
"""The ratios of bound to number, by the pair of cond(A) and cond(B), and then by the kind of number."""
