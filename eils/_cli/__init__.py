"""The ``eils`` command. This module loads no numpy, so that help comes at once."""

from collections.abc import Sequence

from .._support import flags
from .._support.running import Parser, examples, run, subcommands, whole

_COMMANDS = "eils._cli.commands"


def _add_formats(command: Parser, *formats: str) -> None:
    group = command.add_mutually_exclusive_group()
    group.add_argument("--format", choices=("text", "json", *formats), default="text", help="default: text")
    group.add_argument("--json", action="store_const", const="json", dest="format", help="the same as --format json")


def parser() -> Parser:
    top = Parser(
        prog="eils",
        description="Solve a least squares problem, and learn how far to trust the solution.",
        epilog=examples("eils random problem.mat", "eils cond problem.mat --data-error 1e-6", "eils cond --help"),
    )
    add = subcommands(top)
    inputs = (
        "problem.mat",
        "--A design.csv --b response.csv --B constraints.csv --d targets.csv --p 20",
        "table.csv --response price --intercept",
    )

    solve = add("solve", f"{_COMMANDS}:run_solve", "print the solution x", *(f"eils solve {line}" for line in inputs))
    flags.add_problem(solve)
    solve.add_argument("--no-refine", action="store_true", help="skip iterative refinement")
    _add_formats(solve, "csv")

    cond = add(
        "cond",
        f"{_COMMANDS}:run_cond",
        "report the digits of x that survive the errors of the data, and the condition numbers",
        *(f"eils cond {line}" for line in inputs),
        "eils cond problem.mat --columns 0 2 --data-error 1e-6 --plot trust.png",
        "eils cond table.csv --response price --intercept --error price=residual area=0.5",
    )
    flags.add_problem(cond)
    flags.add_number(cond)
    flags.add_errors(cond)
    methods = ("auto", "kronecker", "gram", "factor", "bound", "estimate")
    cond.add_argument(
        "--method",
        choices=methods,
        default="auto",
        help="auto (default) is exact; estimate suits large sparse problems",
    )
    _add_formats(cond, "csv", "html", "latex")
    cond.add_argument(
        "--plot",
        nargs="?",
        const="eils-cond.png",
        metavar="FILE",
        help="draw the report as .png, .svg or .pdf (default: eils-cond.png)",
    )

    random = add(
        "random",
        f"{_COMMANDS}:run_random",
        "write a random problem to try",
        "eils random problem.mat",
        "eils random hard.npz --m 60 --n 20 --s 5 --p 40 --cond-A 1e8 --seed 1",
    )
    random.add_argument("path", metavar="FILE", help="a .mat, .npz or .json file")
    sizes = {
        "m": "rows (default: 4n)",
        "n": "unknowns (default: 5)",
        "s": "constraints (default: n/2)",
        "p": "rows with a plus sign (default: 3m/4)",
    }
    for name, meaning in sizes.items():
        random.add_argument(f"--{name}", type=whole(int(name in "mn"), 10_000), metavar="COUNT", help=meaning)
    for name, default in {"A": 10.0, "B": 1.0, "H": 1.0}.items():
        what = "the J-orthogonal factor of A" if name == "H" else name
        random.add_argument(
            f"--cond-{name}",
            type=float,
            default=default,
            metavar="COND",
            help=f"the condition of {what} (default: {default:g})",
        )
    random.add_argument("--residual", type=float, default=1.0, metavar="NORM", help="default: 1")
    random.add_argument("--as-printed", action="store_true", help="follow the paper's generator to the letter")
    random.add_argument("--seed", type=whole(0, 2**64), default=0, help="default: 0")
    for command in (cond, random):
        command.add_argument("--force", action="store_true", help="overwrite an existing file")
    return top


def main(argv: Sequence[str] | None = None) -> int:
    return run(parser(), argv)
