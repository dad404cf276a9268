"""The command lines of ``eils-verify``: a function for each subcommand, which adds it with its flags.

A subcommand is added with its name, the "module:function" that runs it, a summary for the help, and examples. The help
lists subcommands and flags in the order in which they are added. Nothing here may load numpy.
"""

from eils._support.flags import add_number, add_problem
from eils._support.running import AddSubcommand, Parser, examples, subcommands, whole_number

from . import flags

_QUANTITIES = (
    "x",
    "residual",
    "multipliers",
    "normwise",
    "mixed",
    "componentwise",
    "mixed_bound",
    "componentwise_bound",
)
"""What a user's program can be held to. The reference has this list too, but importing it would load numpy."""


def _add_prove(add: AddSubcommand) -> None:
    """Add the subcommand prove, which runs claims."""
    command = add(
        "prove",
        "verify._cli.proofs:prove",
        "run all claims of the paper, some of them, or your own",
        "eils-verify prove",
        'eils-verify prove section3 "Theorem 4.4" projector_symmetry',
        "eils-verify prove my_claims.py --report claims.html --certificates certificates",
    )
    command.add_argument(
        "targets", nargs="*", metavar="NAME_OR_FILE", help="a claim, section, theorem, module or .py file"
    )
    output = command.add_mutually_exclusive_group()
    output.add_argument("--json", action="store_true", help="print JSON")
    output.add_argument("--list", action="store_true", help="list the claims without running them")
    output.add_argument("--table", action="store_true", help="print the table of the paper's equations, in Markdown")
    command.add_argument("--strict", action="store_true", help="fail claims that are trivial or have no known instance")
    command.add_argument("--report", metavar="FILE", help="write a self-contained HTML report")
    command.add_argument("--certificates", metavar="FOLDER", help="save each certificate there")
    flags.add_jobs(command)
    flags.add_force(command)


def _add_recheck(add: AddSubcommand) -> None:
    """Add the subcommand recheck, which checks saved certificates."""
    command = add(
        "recheck",
        "verify._cli.proofs:recheck",
        "check saved certificates again",
        "eils-verify recheck woodbury.json",
        "eils-verify recheck certificates --against my_claims.py",
    )
    command.add_argument("paths", nargs="+", metavar="FILE", help="a certificate, or a folder of them")
    command.add_argument(
        "--against",
        nargs="*",
        metavar="NAME_OR_FILE",
        help="require a certificate of each identity that these claims state today, and no other (default: the paper)",
    )


def _add_errata(add: AddSubcommand) -> None:
    """Add the subcommand errata, which runs the claims about the paper's errors."""
    command = add(
        "errata",
        "verify._cli.proofs:errata",
        "show where the paper is wrong, with counterexamples",
        "eils-verify errata",
    )
    flags.add_json(command)


def _add_mutate(add: AddSubcommand) -> None:
    """Add the subcommand mutate, which tries wrong edits of the library."""
    command = add(
        "mutate",
        "verify._cli.mutate:mutate",
        "measure how many wrong edits the proofs, or the properties, catch",
        "eils-verify mutate",
        "eils-verify mutate bounds normwise.gram_form",
        "eils-verify mutate --numerical --sample 100",
        "eils-verify mutate --numerical solver.sparse --sample 10 --seed 1",
    )
    command.add_argument("functions", nargs="*", metavar="NAME", help="the modules or functions to edit (default: all)")
    command.add_argument("--numerical", action="store_true", help="edit the numerical code instead of eils.formulas")
    command.add_argument(
        "--sample",
        type=whole_number(1, flags.LARGEST_COUNT),
        metavar="COUNT",
        help="try so many edits (default: all; 100 with --numerical)",
    )
    flags.add_seed(command)
    flags.add_jobs(command)


def _add_derive(add: AddSubcommand) -> None:
    """Add the subcommand derive, which prints and writes the theories of a user's file."""
    command = add(
        "derive",
        "verify._cli.derive:derive",
        "print the condition theory that a Python file derives from its equations",
        "eils-verify derive ridge.py",
        "eils-verify derive ridge.py --latex ridge.tex --report ridge.html --code ridge_cond.py",
        "eils-verify derive problems.py:total --reference total.json --cases 100",
    )
    command.add_argument("file", metavar="FILE[:NAME]", help="it assigns results of verify.derive to names")
    command.add_argument("--latex", metavar="FILE", help="write the formulas for amsmath")
    command.add_argument("--report", metavar="FILE", help="write a self-contained HTML report")
    command.add_argument("--code", metavar="FILE", help="write a numpy function for the condition numbers")
    command.add_argument("--certificates", metavar="FOLDER", help="save each certificate there")
    command.add_argument(
        "--reference",
        metavar="FILE",
        help="write reference data as JSON; if the Python file has a function named adjust, it is applied to each case",
    )
    command.add_argument("--cases", type=int, metavar="COUNT", help="of the reference data (default: 30)")
    command.add_argument("--seed", type=int, help="of the reference data (default: 0)")
    command.add_argument("--digits", type=int, help="of the reference data (default: 50)")
    command.add_argument(
        "--max-size", type=int, metavar="N", help="the largest size in them, up to 100 (default: at most 8)"
    )
    flags.add_json(command)
    flags.add_force(command)


def _add_properties(add: AddSubcommand) -> None:
    """Add the subcommand properties, which tests the library on random problems."""
    command = add(
        "properties",
        "verify._cli.properties:properties",
        "run the property suite on eils",
        "eils-verify properties --examples 2000 --seed 1",
        "eils-verify properties refusals numbers --max-size 80",
    )
    command.add_argument("names", nargs="*", metavar="NAME", help="properties or groups of them (default: all)")
    command.add_argument("--list", action="store_true", help="list the properties without running them")
    flags.add_drawing(command)
    flags.add_jobs(command)
    flags.add_json(command)


def _add_check(add: AddSubcommand) -> None:
    """Add the subcommand check, which tests a user's function on random problems."""
    command = add(
        "check",
        "verify._cli.properties:check",
        "run the property suite on a Python function of yours",
        "eils-verify check my_solver:solve",
        "eils-verify check mine.py:kappa --quantity normwise --style dense --examples 500",
    )
    command.add_argument(
        "function", metavar="MODULE:FUNCTION", help="its parameters are named as in: A, b, B, d, p, J, W, L, problem"
    )
    command.add_argument(
        "--quantity",
        choices=_QUANTITIES,
        default="x",
        metavar="NAME",
        help=f"what it returns: {', '.join(_QUANTITIES)} (default: x)",
    )
    command.add_argument(
        "--family", nargs="+", metavar="NAME", help="LS, WLS, ILS, ELS, EILS or EWLS (default: all that it takes)"
    )
    command.add_argument(
        "--style", nargs="+", metavar="NAME", help="zeros, dense, edge, ill_conditioned or badly_scaled (default: all)"
    )
    command.add_argument(
        "--zeros", choices=("perturb", "keep"), default="perturb", help="its rule for zeros (default: perturb)"
    )
    command.add_argument(
        "--save-in", default=".", metavar="FOLDER", help="where a failing problem is saved (default: here)"
    )
    flags.add_drawing(command)
    flags.add_tolerance(command)
    flags.add_json(command)


def _add_reference(add: AddSubcommand) -> None:
    """Add the subcommand reference, which writes certified values."""
    command = add(
        "reference",
        "verify._cli.data:reference",
        "write certified reference data for a seeded suite, or for your problem",
        "eils-verify reference -o suite.json --seed 1",
        "eils-verify reference problem.mat -o values.json --digits 100",
        "eils-verify reference table.csv --response y --intercept --exact -o values.json",
    )
    command.add_argument(
        "-o", "--output", required=True, metavar="FILE", help="a .json, .mat or .npz file; an interrupted run resumes"
    )
    command.add_argument("--digits", type=int, default=50, help="default: 50, at most 10,000")
    command.add_argument("--cases", type=int, metavar="COUNT", help="of a suite (default: 210)")
    command.add_argument("--seed", type=int, help="of a suite (default: 0)")
    command.add_argument(
        "--max-size", type=int, metavar="N", help="the most unknowns in a suite, up to 200 (default: tiny problems)"
    )
    command.add_argument(
        "--exact", action="store_true", help="keep decimal text exact instead of rounding it to doubles"
    )
    flags.add_jobs(command)
    flags.add_force(command)
    add_problem(command)
    add_number(command)


def _add_suite_argument(command: Parser) -> None:
    """Add the positional argument that names a file of reference data."""
    command.add_argument("suite", metavar="SUITE", help='reference data, also of a theory, or "shipped"')


def _add_export(add: AddSubcommand) -> None:
    """Add the subcommand export, which converts a file of certified values."""
    command = add(
        "export",
        "verify._cli.data:export",
        "convert reference data between .json, .mat and .npz",
        "eils-verify export suite.json suite.mat",
        "eils-verify export shipped suite.mat",
    )
    _add_suite_argument(command)
    command.add_argument("output", metavar="FILE")
    flags.add_force(command)


def _add_compare(add: AddSubcommand) -> None:
    """Add the subcommand compare, which holds a file of results to certified values."""
    command = add(
        "compare",
        "verify._cli.data:compare",
        "score another program's results against reference data",
        "eils-verify compare suite.json results.mat",
        "eils-verify compare shipped results.txt --family LS --json",
    )
    _add_suite_argument(command)
    command.add_argument(
        "results",
        metavar="RESULTS",
        help="JSON, .mat, Octave text or .npz with case_0001.x or case_0001.output and so on; or lines of text",
    )
    command.add_argument(
        "--quantity",
        nargs="+",
        choices=(*_QUANTITIES, "output"),
        metavar="NAME",
        help="what is expected (default: all that the results name)",
    )
    command.add_argument("--family", nargs="+", metavar="NAME", help="score only these: LS, WLS, ILS, ELS, EILS, EWLS")
    command.add_argument(
        "--top",
        type=whole_number(0, flags.LARGEST_COUNT),
        default=15,
        metavar="COUNT",
        help="how many results to list (default: 15)",
    )
    flags.add_tolerance(command)
    flags.add_json(command)


def _add_paper(add: AddSubcommand) -> None:
    """Add the subcommand paper, which repeats the paper's Section 5."""
    command = add(
        "paper",
        "verify._cli.measurements:paper",
        "rerun the paper's experiments beside its tables",
        "eils-verify paper",
        "eils-verify paper --full --plot paper.png",
    )
    mode = command.add_mutually_exclusive_group()
    mode.add_argument("--quick", action="store_true", help="few draws and small sizes, in seconds (default)")
    mode.add_argument("--full", action="store_true", help="all sizes of the paper, in minutes and with 2 GiB of memory")
    command.add_argument(
        "--plot",
        nargs="?",
        const="eils-paper.png",
        metavar="FILE",
        help="draw error against bound and time against size (default: eils-paper.png)",
    )
    flags.add_seed(command)
    flags.add_force(command)


def _add_benchmark(add: AddSubcommand) -> None:
    """Add the subcommand benchmark, which measures the library."""
    command = add(
        "benchmark",
        "verify._cli.measurements:benchmark",
        "measure speed, memory and the estimators",
        "eils-verify benchmark",
        "eils-verify benchmark memory sparse",
    )
    command.add_argument(
        "names",
        nargs="*",
        metavar="NAME",
        help="speed (default), forms, large, memory, reference, estimators or sparse",
    )
    command.add_argument("--small", action="store_true", help="a quick trial at toy sizes")


def parser() -> Parser:
    """The parser of the whole command. Without a subcommand, it runs all claims and a quick pass of the properties."""
    top = Parser(
        prog="eils-verify",
        description="Verify eils. Without a command: all proofs, and a quick property pass.\n"
        "The exit status is 0 if all holds, 1 if something fails, and 2 for bad input.",
        epilog=examples("eils-verify", "eils-verify errata", "eils-verify reference --help"),
    )
    # ``run`` names the function to call. A subcommand replaces it by its own.
    top.set_defaults(run="verify._cli.properties:everything")
    top.add_argument("-v", "--verbose", action="store_true", help="a line for each claim and each property")
    flags.add_json(top)
    flags.add_jobs(top)
    add = subcommands(top)
    _add_prove(add)
    _add_recheck(add)
    _add_errata(add)
    _add_mutate(add)
    _add_derive(add)
    _add_properties(add)
    _add_check(add)
    _add_reference(add)
    _add_export(add)
    _add_compare(add)
    _add_paper(add)
    _add_benchmark(add)
    return top
