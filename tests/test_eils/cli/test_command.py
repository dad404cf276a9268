"""The ``eils`` command, from its command line to what it prints and writes."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import eils


def _report_in(result):
    """The JSON that a command printed, without the account of what it read."""
    return {key: value for key, value in json.loads(result.out).items() if key != "read"}


@pytest.mark.parametrize("name", ["problem.mat", "problem.npz", "problem.json"])
def test_random_then_cond(eils_command, name):
    assert eils_command("random", name, "--seed", 3).status == 0
    result = eils_command("cond", name, "--json")
    problem = eils.random_problem(20, 5, 2, p=15, rng=3).problem
    assert (result.status, result.err) == (0, "")
    assert _report_in(result) == eils.report(problem).to_dict()
    assert json.loads(eils_command("solve", name, "--json").out)["x"] == eils.solve(problem).x.tolist()


def test_nothing_is_overwritten_unasked(eils_command):
    Path("mine.mat").write_text("mine")
    assert "exists already" in eils_command("random", "mine.mat").err
    assert Path("mine.mat").read_text() == "mine"
    assert eils_command("random", "mine.mat", "--force").status == 0
    assert eils_command("cond", "mine.mat", "--plot").status == 0
    assert eils_command("cond", "mine.mat", "--plot").status == 2


def test_separate_files_and_options(eils_command):
    problem = eils.random_problem(9, 4, 2, p=7, rng=0).problem
    files = {"A": "design", "b": "response", "B": "constraints", "d": "targets"}
    problem_flags = ["--p", 7]
    for part, name in files.items():
        np.savetxt(f"{name}.csv", getattr(problem, part), delimiter=",")
        problem_flags += [f"--{part}", f"{name}.csv"]
    np.savetxt("mix.csv", [1, 2, 3, 4])
    np.savetxt("trust.csv", np.arange(1, 10))
    names_in_file = {"B[0]": "row 1 of B", "B[1]": "row 2 of B"}  # From a file, a constraint is named by its line.
    for flags, options in [
        (["--columns", "0,x[2]", "--zeros", "keep"], {"columns": [0, 2], "zeros": "keep"}),
        (["--L", "mix.csv", "--method", "bound"], {"L": [1, 2, 3, 4], "method": "bound"}),
        (["--weights", "A=2,x=3", "b=trust.csv"], {"weights": eils.Weights(A=2, x=3, b=np.arange(1, 10))}),
        (["--data-error", "1e-4", "--method", "estimate"], {"data_error": 1e-4, "method": "estimate"}),
    ]:
        expected = eils.report(problem, **options).to_dict()
        if expected["sources"]:
            for row in expected["sources"].get("rows", ()):
                row["name"] = names_in_file.get(row["name"], row["name"])
        assert _report_in(eils_command("cond", *problem_flags, *flags, "--json")) == expected


def test_warnings_go_to_standard_error(eils_command):
    Path("table.csv").write_text("t,y\n1,2\n2,4\n3,6\n")
    result = eils_command("cond", "table.csv", "--response", "y", "--intercept", "--json")
    assert json.loads(result.out)["x"] == [0, 2]
    assert result.err.count("eils: warning: Lᵀx is zero") == 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["cond"], "A is missing"),
        (["cond", "absent.mat"], "absent.mat cannot be read"),
        (["cond", "."], "cannot be read"),
        (["cond", "problem.mat", "--columns", "9"], "from -5 to 4"),
        (["cond", "problem.mat", "--columns", "slope"], "not the name"),
        (["cond", "problem.mat", "--weights", "C=1"], "--weights has 'C=1'"),
        (["cond", "problem.mat", "--weights", "A=0"], "weights.A is zero"),
        (["cond", "problem.mat", "--data-error", "nan"], "data_error is nan"),
        (["cond", "problem.mat", "--plot", "a.doc"], "no suffix of a picture"),
        (["cond", "problem.mat", "--plot", "no/a.png"], "folder does not exist"),
        (["cond", "problem.mat", "--response", "y"], "needs one table"),
        (["solve", "problem.mat", "--p", "1"], "no unique minimum"),
        (["random", "a.csv"], "no suffix that eils writes"),
        (["random", "a.mat", "--m", "99999999"], "not a whole number from 1 to 10,000"),
        (["solv"], "invalid choice"),
    ],
)
def test_bad_input_gets_one_line(eils_command, arguments, message):
    eils_command("random", "problem.mat")
    result = eils_command(*arguments)
    assert (result.status, result.out, result.err.count("\n")) == (2, "", 1)
    assert message in result.err


@pytest.mark.parametrize("package", ["eils", "verify"])
def test_help_shows_examples_and_loads_no_numpy(package):
    result = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", package, "--help"], capture_output=True, text=True
    )
    assert "examples:" in result.stdout
    assert "numpy" not in result.stderr
