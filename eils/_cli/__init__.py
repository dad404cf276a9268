"""The ``eils`` command: its subcommands and their flags. commands.py has what they do.

This module loads no numpy, so that help comes at once.
"""

from collections.abc import Sequence

from .._support import flags
from .._support.kinds import METHODS
from .._support.running import AddSubcommand, Parser, examples, run, subcommands, whole_number

_COMMANDS = "eils._cli.commands"

_EXAMPLE_INPUTS = (
    "problem.mat",
    "--A design.csv --b response.csv --B constraints.csv --d targets.csv --p 20",
    "table.csv --response price --intercept",
)
"""The three ways to name a problem, as the help shows them."""

_LARGEST_RANDOM_SIZE = 10_000
"""The limit of `random_problem`, which cannot be imported here without numpy."""


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command with these arguments, or with those of the process, and return its exit status."""
    return run(parser(), argv)


def parser() -> Parser:
    """The parser of the whole command line."""
    top = Parser(
        prog="eils",
        description="Solve a least squares problem, and learn how far to trust the solution.",
        epilog=examples("eils random problem.mat", "eils cond problem.mat --data-error 1e-6", "eils cond --help"),
    )
    add_subcommand = subcommands(top)
    _add_solve(add_subcommand)
    _add_cond(add_subcommand)
    _add_random(add_subcommand)
    return top


def _add_solve(add_subcommand: AddSubcommand) -> None:
    """Add ``eils solve`` with its flags."""
    command = add_subcommand(
        "solve",
        f"{_COMMANDS}:run_solve",
        "print the solution x",
        *(f"eils solve {inputs}" for inputs in _EXAMPLE_INPUTS),
    )
    flags.add_problem(command)
    command.add_argument("--no-refine", action="store_true", help="skip iterative refinement")
    _add_formats(command, "csv")


def _add_cond(add_subcommand: AddSubcommand) -> None:
    """Add ``eils cond`` with its flags."""
    command = add_subcommand(
        "cond",
        f"{_COMMANDS}:run_cond",
        "report the digits of x that survive the errors of the data, and the condition numbers",
        *(f"eils cond {inputs}" for inputs in _EXAMPLE_INPUTS),
        "eils cond problem.mat --columns 0 2 --data-error 1e-6 --plot trust.png",
        "eils cond problem.mat --solution x.txt",
        "eils cond table.csv --response price --intercept --error price=residual area=0.5",
    )
    flags.add_problem(command)
    flags.add_number(command)
    flags.add_errors(command)
    command.add_argument(
        "--method",
        choices=METHODS,
        default="auto",
        help="auto (default) is exact; estimate suits large sparse problems",
    )
    command.add_argument(
        "--solution", metavar="FILE", help="also judge this x from another program: its error and backward error"
    )
    _add_formats(command, "csv", "html", "latex")
    command.add_argument(
        "--plot",
        nargs="?",
        const="eils-cond.png",
        metavar="FILE",
        help="draw the report as .png, .svg or .pdf (default: eils-cond.png)",
    )
    _add_force(command)


def _add_random(add_subcommand: AddSubcommand) -> None:
    """Add ``eils random`` with its flags."""
    command = add_subcommand(
        "random",
        f"{_COMMANDS}:run_random",
        "write a random problem to try",
        "eils random problem.mat",
        "eils random hard.npz --m 60 --n 20 --s 5 --p 40 --cond-A 1e8 --seed 1",
    )
    command.add_argument("path", metavar="FILE", help="a .mat, .npz or .json file")

    positive_count = whole_number(1, _LARGEST_RANDOM_SIZE)
    count = whole_number(0, _LARGEST_RANDOM_SIZE)
    command.add_argument("--m", type=positive_count, metavar="COUNT", help="rows (default: 4n)")
    command.add_argument("--n", type=positive_count, metavar="COUNT", help="unknowns (default: 5)")
    command.add_argument("--s", type=count, metavar="COUNT", help="constraints (default: n/2)")
    command.add_argument("--p", type=count, metavar="COUNT", help="rows with a plus sign (default: 3m/4)")

    for flag, matrix, default in (
        ("--cond-A", "A", 10.0),
        ("--cond-B", "B", 1.0),
        ("--cond-H", "the J-orthogonal factor of A", 1.0),
    ):
        command.add_argument(
            flag, type=float, default=default, metavar="COND", help=f"the condition of {matrix} (default: {default:g})"
        )
    command.add_argument("--residual", type=float, default=1.0, metavar="NORM", help="default: 1")
    command.add_argument("--as-printed", action="store_true", help="follow the paper's generator to the letter")
    command.add_argument("--seed", type=whole_number(0, 2**64), default=0, help="default: 0")
    _add_force(command)


def _add_formats(command: Parser, *other_formats: str) -> None:
    """Add --format, which offers text, JSON and the other formats, and its short form --json."""
    group = command.add_mutually_exclusive_group()
    group.add_argument("--format", choices=("text", "json", *other_formats), default="text", help="default: text")
    group.add_argument("--json", action="store_const", const="json", dest="format", help="the same as --format json")


def _add_force(command: Parser) -> None:
    """Add --force to a command that writes a file."""
    command.add_argument("--force", action="store_true", help="overwrite an existing file")
