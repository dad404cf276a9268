"""The flags that several subcommands of ``eils-verify`` share. Each function adds its flags to one subcommand."""

from eils._support.running import Parser, whole_number

LARGEST_COUNT = 10**6
"""The largest count of examples, mutants or lines that a flag takes."""

_LARGEST_SEED = 2**53
"""Up to here a double holds every whole number, so a seed survives in any reader of JSON."""

_MOST_JOBS = 61
"""Python allows no larger pool of processes on Windows."""


def add_json(command: Parser) -> None:
    """Add --json, which prints JSON in place of text."""
    command.add_argument("--json", action="store_true", help="print JSON")


def add_force(command: Parser) -> None:
    """Add --force, without which no file is overwritten."""
    command.add_argument("--force", action="store_true", help="overwrite existing files")


def add_seed(command: Parser) -> None:
    """Add --seed, which decides all random draws."""
    command.add_argument("--seed", type=whole_number(0, _LARGEST_SEED), default=0, help="default: 0")


def add_jobs(command: Parser) -> None:
    """Add --jobs, the number of worker processes."""
    command.add_argument(
        "--jobs", type=whole_number(1, _MOST_JOBS), metavar="COUNT", help="processes (default: one for each core)"
    )


def add_drawing(command: Parser) -> None:
    """Add --seed, --examples and --max-size, which say what random problems a test draws."""
    add_seed(command)
    command.add_argument(
        "--examples", type=whole_number(1, LARGEST_COUNT), default=100, metavar="COUNT", help="default: 100"
    )
    command.add_argument(
        "--max-size", type=int, default=40, metavar="N", help="the most unknowns, up to 200 (default: 40)"
    )


def add_tolerance(command: Parser) -> None:
    """Add --precision, --threshold and --stability, which say how large an error of the user's program may be."""
    command.add_argument(
        "--precision", choices=("double", "single"), default="double", help="that it works in (default: double)"
    )
    command.add_argument(
        "--threshold", type=float, default=30.0, help="the error that passes, in units of u·cond (default: 30)"
    )
    command.add_argument(
        "--stability",
        choices=("forward", "backward"),
        default="forward",
        help="backward judges the backward error of x, in units of u (default: forward)",
    )
