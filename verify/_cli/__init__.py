"""The ``eils-verify`` command. This module loads no numpy, so that help comes at once."""

import os
import tempfile
from collections.abc import Callable, Sequence

from eils._support import flags
from eils._support.running import Parser, examples, run, subcommands, whole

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

Add = Callable[..., Parser]


def _common(command: Parser, *names: str, examples: int = 0) -> None:
    options: dict[str, dict[str, object]] = {
        "json": {"action": "store_true", "help": "print JSON"},
        "force": {"action": "store_true", "help": "overwrite existing files"},
        "seed": {"type": whole(0, 2**53), "default": 0, "help": "default: 0"},
        "examples": {"type": whole(1, 10**6), "default": examples, "metavar": "COUNT", "help": f"default: {examples}"},
        "max-size": {"type": int, "default": 40, "metavar": "N", "help": "the most unknowns, up to 200 (default: 40)"},
        "precision": {
            "choices": ("double", "single"),
            "default": "double",
            "help": "that it works in (default: double)",
        },
        "threshold": {
            "type": float,
            "default": 30.0,
            "help": "the error that passes, in units of u·cond (default: 30)",
        },
        "jobs": {"type": whole(1, 61), "metavar": "COUNT", "help": "processes (default: one for each core)"},
    }
    for name in names:
        command.add_argument(f"--{name}", **options[name])  # type: ignore[arg-type]


def _proof_commands(add: Add) -> None:
    prove = add(
        "prove",
        "verify._cli.proofs:prove",
        "run all claims of the paper, some of them, or your own",
        "eils-verify prove",
        'eils-verify prove section3 "Theorem 4.4" projector_symmetry',
        "eils-verify prove my_claims.py --report claims.html --certificates certificates",
    )
    prove.add_argument(
        "targets", nargs="*", metavar="NAME_OR_FILE", help="a claim, section, theorem, module or .py file"
    )
    output = prove.add_mutually_exclusive_group()
    output.add_argument("--json", action="store_true", help="print JSON")
    output.add_argument("--list", action="store_true", help="list the claims without running them")
    output.add_argument("--table", action="store_true", help="print the table of the paper's equations, in Markdown")
    prove.add_argument("--strict", action="store_true", help="fail claims that are trivial or have no known instance")
    prove.add_argument("--report", metavar="FILE", help="write a self-contained HTML report")
    prove.add_argument("--certificates", metavar="FOLDER", help="save each certificate there")
    _common(prove, "force")
    recheck = add(
        "recheck",
        "verify._cli.proofs:recheck",
        "check saved certificates again",
        "eils-verify recheck woodbury.json",
        "eils-verify recheck certificates --against my_claims.py",
    )
    recheck.add_argument("paths", nargs="+", metavar="FILE", help="a certificate, or a folder of them")
    recheck.add_argument(
        "--against",
        nargs="*",
        metavar="NAME_OR_FILE",
        help="require a certificate of each identity that these claims state today, and no other (default: the paper)",
    )
    _common(
        add(
            "errata",
            "verify._cli.proofs:errata",
            "show where the paper is wrong, with counterexamples",
            "eils-verify errata",
        ),
        "json",
    )
    mutate = add(
        "mutate",
        "verify._cli.mutate:mutate",
        "measure how many wrong edits the proofs, or the properties, catch",
        "eils-verify mutate",
        "eils-verify mutate bounds normwise.gram_form",
        "eils-verify mutate --numerical --sample 100",
        "eils-verify mutate --numerical solver.sparse --sample 10 --seed 1",
    )
    mutate.add_argument("functions", nargs="*", metavar="NAME", help="the modules or functions to edit (default: all)")
    mutate.add_argument("--numerical", action="store_true", help="edit the numerical code instead of eils.formulas")
    mutate.add_argument(
        "--sample", type=whole(1, 10**6), metavar="COUNT", help="try so many edits (default: all; 100 with --numerical)"
    )
    _common(mutate, "seed", "jobs")


def _derive_command(add: Add) -> None:
    derive = add(
        "derive",
        "verify._cli.derive:derive",
        "print the condition theory that a Python file derives from its equations",
        "eils-verify derive ridge.py",
        "eils-verify derive ridge.py --latex ridge.tex --report ridge.html --code ridge_cond.py",
        "eils-verify derive problems.py:total --reference total.json --cases 100",
    )
    derive.add_argument("file", metavar="FILE[:NAME]", help="it assigns results of verify.derive to names")
    derive.add_argument("--latex", metavar="FILE", help="write the formulas for amsmath")
    derive.add_argument("--report", metavar="FILE", help="write a self-contained HTML report")
    derive.add_argument("--code", metavar="FILE", help="write a numpy function for the condition numbers")
    derive.add_argument("--certificates", metavar="FOLDER", help="save each certificate there")
    derive.add_argument(
        "--reference", metavar="FILE", help="write reference data as JSON; a function adjust in FILE is applied"
    )
    derive.add_argument("--cases", type=int, metavar="COUNT", help="of the reference data (default: 30)")
    derive.add_argument("--seed", type=int, help="of the reference data (default: 0)")
    derive.add_argument("--digits", type=int, help="of the reference data (default: 50)")
    derive.add_argument("--max-size", type=int, metavar="N", help="the largest size in them, up to 100 (default: 8)")
    _common(derive, "json", "force")


def _property_commands(add: Add) -> None:
    properties = add(
        "properties",
        "verify._cli.properties:properties",
        "run the property suite on eils",
        "eils-verify properties --examples 2000 --seed 1",
        "eils-verify properties refusals numbers --max-size 80",
    )
    properties.add_argument("names", nargs="*", metavar="NAME", help="properties or groups of them (default: all)")
    properties.add_argument("--list", action="store_true", help="list the properties without running them")
    _common(properties, "seed", "examples", "max-size", "jobs", "json", examples=100)
    check = add(
        "check",
        "verify._cli.properties:check",
        "run the property suite on a Python function of yours",
        "eils-verify check my_solver:solve",
        "eils-verify check mine.py:kappa --quantity normwise --style dense --examples 500",
    )
    check.add_argument(
        "function", metavar="MODULE:FUNCTION", help="its parameters are named as in: A, b, B, d, p, J, W, L, problem"
    )
    check.add_argument(
        "--quantity",
        choices=_QUANTITIES,
        default="x",
        metavar="NAME",
        help=f"what it returns: {', '.join(_QUANTITIES)} (default: x)",
    )
    check.add_argument(
        "--family", nargs="+", metavar="NAME", help="LS, WLS, ILS, ELS, EILS or EWLS (default: all that it takes)"
    )
    check.add_argument(
        "--style", nargs="+", metavar="NAME", help="zeros, dense, edge, ill_conditioned or badly_scaled (default: all)"
    )
    check.add_argument(
        "--zeros", choices=("perturb", "keep"), default="perturb", help="its rule for zeros (default: perturb)"
    )
    check.add_argument(
        "--save-in", default=".", metavar="FOLDER", help="where a failing problem is saved (default: here)"
    )
    _common(check, "seed", "examples", "max-size", "precision", "threshold", "json", examples=100)


def _data_commands(add: Add) -> None:
    reference = add(
        "reference",
        "verify._cli.data:reference",
        "write certified reference data for a seeded suite, or for your problem",
        "eils-verify reference -o suite.json --seed 1",
        "eils-verify reference problem.mat -o values.json --digits 100",
        "eils-verify reference table.csv --response y --intercept --exact -o values.json",
    )
    reference.add_argument(
        "-o", "--output", required=True, metavar="FILE", help="a .json, .mat or .npz file; an interrupted run resumes"
    )
    reference.add_argument("--digits", type=int, default=50, help="default: 50, at most 10,000")
    reference.add_argument("--cases", type=int, metavar="COUNT", help="of a suite (default: 210)")
    reference.add_argument("--seed", type=int, help="of a suite (default: 0)")
    reference.add_argument(
        "--max-size", type=int, metavar="N", help="the most unknowns in a suite, up to 200 (default: tiny problems)"
    )
    reference.add_argument(
        "--exact", action="store_true", help="keep decimal text exact instead of rounding it to doubles"
    )
    _common(reference, "jobs", "force")
    flags.add_problem(reference)
    flags.add_number(reference)
    export = add(
        "export",
        "verify._cli.data:export",
        "convert reference data between .json, .mat and .npz",
        "eils-verify export suite.json suite.mat",
        "eils-verify export shipped suite.mat",
    )
    compare = add(
        "compare",
        "verify._cli.data:compare",
        "score another program's results against reference data",
        "eils-verify compare suite.json results.mat",
        "eils-verify compare shipped results.txt --family LS --json",
    )
    for command in (export, compare):
        command.add_argument("suite", metavar="SUITE", help='reference data, or "shipped" for the suite in the package')
    export.add_argument("output", metavar="FILE")
    _common(export, "force")
    compare.add_argument(
        "results",
        metavar="RESULTS",
        help="JSON, .mat, Octave text or .npz with case_0001.x and so on; or lines of text",
    )
    compare.add_argument(
        "--quantity",
        nargs="+",
        choices=_QUANTITIES,
        metavar="NAME",
        help="what is expected (default: all that the results name)",
    )
    compare.add_argument("--family", nargs="+", metavar="NAME", help="score only these: LS, WLS, ILS, ELS, EILS, EWLS")
    compare.add_argument(
        "--top", type=whole(0, 10**6), default=15, metavar="COUNT", help="how many results to list (default: 15)"
    )
    _common(compare, "precision", "threshold", "json")


def _measuring_commands(add: Add) -> None:
    paper = add(
        "paper",
        "verify._cli.measurements:paper",
        "rerun the paper's experiments beside its tables",
        "eils-verify paper",
        "eils-verify paper --full --plot paper.png",
    )
    mode = paper.add_mutually_exclusive_group()
    mode.add_argument("--quick", action="store_true", help="few draws and small sizes, in seconds (default)")
    mode.add_argument("--full", action="store_true", help="all sizes of the paper, in minutes and with 2 GiB of memory")
    paper.add_argument(
        "--plot",
        nargs="?",
        const="eils-paper.png",
        metavar="FILE",
        help="draw error against bound and time against size (default: eils-paper.png)",
    )
    _common(paper, "seed", "force")
    benchmark = add(
        "benchmark",
        "verify._cli.measurements:benchmark",
        "measure speed, memory and the estimators",
        "eils-verify benchmark",
        "eils-verify benchmark memory sparse",
    )
    benchmark.add_argument(
        "names",
        nargs="*",
        metavar="NAME",
        help="speed (default), forms, large, memory, reference, estimators or sparse",
    )
    benchmark.add_argument(
        "--small", action="store_true", help="a trial at toy sizes, for which the targets mean nothing"
    )


def parser() -> Parser:
    top = Parser(
        prog="eils-verify",
        description="Verify eils. Without a command: all proofs, and a quick property pass.\n"
        "The exit status is 0 if all holds, 1 if something fails, and 2 for bad input.",
        epilog=examples("eils-verify", "eils-verify errata", "eils-verify reference --help"),
    )
    top.set_defaults(run="verify._cli.properties:everything")
    top.add_argument("-v", "--verbose", action="store_true", help="a line for each claim and each property")
    _common(top, "json", "jobs")
    add = subcommands(top)
    for group in (_proof_commands, _derive_command, _property_commands, _data_commands, _measuring_commands):
        group(add)
    return top


def main(argv: Sequence[str] | None = None) -> int:
    with tempfile.TemporaryDirectory() as scratch:  # hypothesis would leave a folder wherever the command runs
        os.environ.setdefault("HYPOTHESIS_STORAGE_DIRECTORY", scratch)
        try:
            return run(parser(), argv)
        finally:
            if os.environ["HYPOTHESIS_STORAGE_DIRECTORY"] == scratch:
                del os.environ["HYPOTHESIS_STORAGE_DIRECTORY"]
