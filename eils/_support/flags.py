"""The command line flags that name a problem, a condition number and the errors of the data.

The commands of `eils` and `eils-verify` share them. This module loads no numpy, so that help comes at once.
"""

from .kinds import DATA_NORMS, ZERO_RULES
from .running import Parser, whole_number

_MOST_SKIPPED_ROWS = 2**27
"""No table that eils reads has more rows."""


def add_problem(command: Parser) -> None:
    """Add the flags that say which files hold the problem, and how to read them."""
    group = command.add_argument_group(
        "the problem",
        "Minimize (b - Ax)' S (b - Ax) subject to Bx = d. Files: .mat, Octave text, .npz, .npy, .mtx,\n"
        ".json, .xlsx, CSV and plain text. FILE:NAME chooses a variable or a sheet.",
    )
    group.add_argument(
        "path", nargs="?", metavar="FILE", help="a file with A, b and perhaps B, d and p, J or W; or a table"
    )
    group.add_argument("--A", metavar="FILE", help="the matrix")
    group.add_argument("--b", metavar="FILE", help="the right side")
    group.add_argument("--B", metavar="FILE", help="the constraints")
    group.add_argument("--d", metavar="FILE", help="their right side")
    group.add_argument("--p", type=int, metavar="COUNT", help="S has this many leading +1, and then -1")
    group.add_argument("--J", metavar="FILE", help="S is diagonal with these signs; or a column's name")
    group.add_argument("--W", metavar="FILE", help="S is this positive definite matrix or diagonal; or a column's name")
    group.add_argument(
        "--covariance", metavar="FILE", help="S is the inverse of this matrix or diagonal; or a column's name"
    )
    group.add_argument(
        "--sigma", metavar="FILE", help="the standard deviations of b, which weight the rows; or a column's name"
    )
    group.add_argument("--response", metavar="NAME", help="the column of the table that is b")
    group.add_argument(
        "--predictors",
        nargs="+",
        metavar="NAME",
        help="the columns that form A (default: all others), or powers and products: t t^2 't*u'",
    )
    group.add_argument("--intercept", action="store_true", help="put a column of ones in front of A")
    group.add_argument("--header", choices=("yes", "no"), help="whether tables start with names (default: detect)")
    group.add_argument("--decimal", choices=("point", "comma"), help="how to read 1,5 where a file leaves it open")
    group.add_argument(
        "--skip-rows",
        type=whole_number(0, _MOST_SKIPPED_ROWS),
        metavar="COUNT",
        help="pass over a preamble in the tables of A and b",
    )
    group.add_argument("--drop-missing", action="store_true", help="leave out the rows that have a missing value")
    group.add_argument("--drop-redundant", action="store_true", help="leave out the constraints that others imply")


def add_number(command: Parser) -> None:
    """Add the flags that say which condition number is meant."""
    group = command.add_argument_group("the condition number")
    group.add_argument("--L", metavar="FILE", help="study L'x instead of x")
    group.add_argument(
        "--columns", nargs="+", metavar="ENTRY", help="study these entries of x: names, or indices from 0"
    )
    group.add_argument(
        "--weights",
        nargs="+",
        metavar="NAME=VALUE",
        help="weights of A, B, b, d and x in the normwise number: numbers or files",
    )
    group.add_argument(
        "--zeros",
        choices=ZERO_RULES,
        default="perturb",
        help="zeros of the data count as 1 (default) or are exact",
    )
    group.add_argument(
        "--data-norm",
        choices=DATA_NORMS,
        default="weighted",
        help="with W, the norm of A and b (default: weighted)",
    )


def add_errors(command: Parser) -> None:
    """Add the flags that say how far the data may be off."""
    group = command.add_argument_group(
        "the errors of the data",
        "A NAME is a column, the response, or one of A, b, B and d. By default, numbers from text are rounded as\n"
        "printed and columns of whole numbers are exact; other data are rounded to their floating-point type.",
    )
    group.add_argument(
        "--error",
        nargs="+",
        action="extend",
        metavar="NAME=SIZE",
        help="0.5, 0.1%%, printed, @COLUMN, or for the response residual; the rest is exact or has --data-error",
    )
    group.add_argument("--exact", nargs="+", action="extend", metavar="NAME", help="these have no error")
    group.add_argument("--data-error", type=float, metavar="ERROR", help="the relative error of all that is not named")
