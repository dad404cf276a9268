"""`check` and reference data of a theory, and the command derive."""

import itertools
import json
from pathlib import Path

import numpy as np
import pytest
from derived import smallest_singular_pair, theory
from outside import ROOT

import eils
import verify
from verify._checking.tolerance import error_ratio, relative_error


def ridge_number(A, b, alpha, cross=2):
    """The normwise condition number of ridge regression. It is right only where ``cross`` is 2."""
    inverse = np.linalg.inv(A.T @ A + alpha * np.eye(A.shape[1]))
    x = inverse @ A.T @ b
    r = b - A @ x
    gram = inverse @ ((1 + x @ x) * A.T @ A + r @ r * np.eye(len(x)) - cross * alpha * np.outer(x, x)) @ inverse
    return np.sqrt(np.linalg.norm(gram, 2) * (np.sum(A**2) + b @ b) / (x @ x))


def test_a_right_formula_passes_on_so_many_distinct_problems():
    seen = []

    def counted(A, b, alpha):
        seen.append(A.tobytes() + b.tobytes() + str((alpha, A.shape)).encode())
        return ridge_number(A, b, alpha)

    assert 0 < theory("ridge").check(counted, examples=25, max_size=10) <= 30
    assert len(set(seen)) == len(seen) == 25


def test_parameters_may_be_positional_only():
    assert theory("ridge").check(lambda A, b, /, alpha: ridge_number(A, b, alpha), examples=5, max_size=4) <= 30


def test_a_wrong_formula_fails_shrunk_and_with_code_that_repeats_it(capsys):
    def wrong(A, b, alpha):
        return ridge_number(A, b, alpha, 1)

    with pytest.raises(verify.CheckFailure) as caught:
        theory("ridge").check(wrong)
    message = str(caught.value)
    assert caught.value.problem["A"].size <= 2
    assert all(f"\n{word}: " in message for word in ("returned", "right", "condition", "style"))
    exec(message.partition("To repeat it:\n")[2], {"wrong": wrong})
    assert f"returned:  {capsys.readouterr().out}" in message.replace("np.float64(", "").replace(")\n", "\n")


@pytest.mark.parametrize(
    ("function", "words"),
    [
        (lambda A, b, alpha: ridge_number(A, b, alpha) * (1 + 1e-11), "times its unit"),
        (lambda A, b, alpha: ridge_number(A, b, alpha) + (len(A) > 6), "m = [78]"),
        (lambda A, b, alpha, L: ridge_number(A, b, alpha), "times its unit"),
        (lambda values: np.nan, "not the 1 finite"),
        (lambda values: 1 // 0, "it raised ZeroDivisionError"),
    ],
)
def test_faults_are_found(function, words):
    with pytest.raises(verify.CheckFailure, match=words):
        theory("ridge").check(function, max_size=8, examples=30)


def test_starting_values_choose_the_solution():
    def by_svd(A, b):
        return smallest_singular_pair({"A": A, "b": b})["x"]

    total = theory("tls")
    assert total.check(by_svd, "output", adjust=smallest_singular_pair, examples=10, max_size=8) <= 30
    with pytest.raises(eils.InputError, match="which solution"):
        total.check(by_svd, "output")
    with pytest.raises(verify.CheckFailure):
        total.check(lambda A, b, x: x, "output", max_size=3)


def test_what_cannot_be_judged_never_passes():
    def singular(values):
        return {"S": 0 * values["S"]}

    with pytest.raises(eils.InputError, match=r"0 problems could be judged.*singular"):
        theory("linear").check(lambda values: 0, adjust=singular, examples=3, max_size=4)
    calls = itertools.count()

    def singular_from_the_third_on(values):
        return singular(values) if next(calls) > 1 else {}

    linear = theory("linear")
    with pytest.warns(eils.AccuracyWarning, match="2 problems could be judged, not 5"):
        linear.check(linear.cond, style="dense", adjust=singular_from_the_third_on, examples=5)


@pytest.mark.parametrize(
    ("function", "options", "words"),
    [
        (lambda A, b: 0, {}, "does not take alpha"),
        (lambda A, b, alpha, beta: 0, {}, "'beta' is not known"),
        (3, {}, "not a function"),
        (ridge_number, {"quantity": "x"}, "quantity"),
        (ridge_number, {"max_size": 1000}, "max_size"),
        (ridge_number, {"adjust": lambda values: {"Q": 1}}, "adjust must return"),
        (ridge_number, {"adjust": lambda values: values["Q"]}, "adjust raised KeyError"),
    ],
)
def test_bad_requests(function, options, words):
    with pytest.raises(eils.InputError, match=words):
        theory("ridge").check(function, **options)


def _hold(derived, cases):
    """Assert that the stored cases agree with the reference and the formulas of the derived theory."""
    for case in cases:
        truth = derived.reference(case["values"], 40, L=case["L"], zeros=case["zeros"])
        for quantity, text in case["results"].items():
            assert relative_error(text, getattr(truth, quantity)) < 1e-29
        number = derived.cond(case["values"], "mixed", L=case["L"], zeros=case["zeros"])
        assert error_ratio(relative_error(number, case["results"]["mixed"]), case["cond"]["mixed"]) <= 30


@pytest.mark.filterwarnings("ignore::eils.AccuracyWarning")
def test_version_1_of_the_reference_data_still_opens():
    cases = verify.load_theory_suite(ROOT / "tests" / "stored" / "theory-reference-1.json")
    assert [case["id"] for case in cases] == ["case_0001", "case_0002", "case_0003"]
    _hold(theory("tls"), cases)


@pytest.mark.filterwarnings("ignore::eils.AccuracyWarning")
def test_reference_data_are_repeatable_and_guarded():
    for name in ("a.json", "b.json"):
        theory("ils").write_suite(name, cases=4, digits=30, max_size=5)
    text = Path("a.json").read_text("utf-8")
    assert text == Path("b.json").read_text("utf-8")
    _hold(theory("ils"), verify.load_theory_suite("a.json"))
    with pytest.raises(eils.FileError, match="exists already"):
        theory("ils").write_suite("a.json")
    with pytest.raises(eils.FileError, match="not an eils-reference file"):
        verify.load_suite("a.json")
    for old, new, words in (("case_0002", "case_0009", "damaged"), ('"version": 1', '"version": 2', "Upgrade")):
        Path("b.json").write_text(text.replace(old, new), "utf-8")
        with pytest.raises(eils.FileError, match=words):
            verify.load_theory_suite("b.json")


SYSTEM = """
import verify
from verify.language import matrix, sizes

(n,) = sizes("n")
A, b, x = matrix("A", n, n), matrix("b", n), matrix("x", n)
print("this is no result")
square = verify.derive([(A @ x, b)], [x], [A, b], x)
"""


def test_the_command_writes_everything_once(verify_command):
    Path("system.py").write_text(SYSTEM, "utf-8")
    files = ["--latex", "a.tex", "--report", "a.html", "--code", "a.py", "--reference", "a.json", "--cases", 2]
    result = verify_command("derive", "system.py", *files, "--certificates", "saved")
    assert result.status == 0
    assert result.out.startswith("equations       A x = b\n")
    assert Path("a.tex").read_text("utf-8").startswith(r"\begin{align*}")
    assert Path("a.html").read_text("utf-8").count("accepted by the checker") == 4
    assert "def cond(A, b, " in Path("a.py").read_text("utf-8")
    assert len(verify.load_theory_suite("a.json")) == 2
    assert verify_command("recheck", "saved").out.count("[accepted") == 4
    again = verify_command("derive", "system.py", *files)
    assert (again.status, again.out) == (2, "")
    assert "exists already" in again.err
    assert verify_command("derive", "system.py", *files, "--force").status == 0


def test_the_command_fails_on_what_is_not_proved(verify_command):
    Path("two.py").write_text(SYSTEM + "hurried = verify.derive([(A.T @ A @ x, b)], [x], [A], x, seconds=0)", "utf-8")
    result = verify_command("derive", "two.py", "--json")
    report = json.loads(result.out)
    assert (result.status, report["passed"]) == (1, False)
    assert [entry["verdicts"]["derivative"] for entry in report["theories"].values()] == ["proved", "undecided"]
    assert verify_command("derive", "two.py:square").status == 0


@pytest.mark.parametrize(
    ("text", "arguments", "words"),
    [
        (SYSTEM, ["missing.py"], "not a Python file that exists"),
        ("a = 1", ["mine.py"], "holds no theory"),
        (SYSTEM, ["mine.py:round"], "Choose from square"),
        (SYSTEM + "again = square", ["mine.py", "--code", "a.py"], "take one theory"),
        (SYSTEM, ["mine.py", "--cases", 3], "Add --reference"),
        (SYSTEM, ["mine.py", "--code", "mine.py", "--force"], "named twice"),
        (SYSTEM, ["mine.py", "--reference", "a.mat"], ".json"),
        (SYSTEM.replace("[x], [A, b]", "[A], [b]"), ["mine.py"], "at line 8: ShapeError: The equations have"),
    ],
)
def test_the_command_refuses(verify_command, text, arguments, words):
    Path("mine.py").write_text(text, "utf-8")
    result = verify_command("derive", *arguments)
    assert result.status == 2
    assert words in result.err
    assert "Traceback" not in result.err
