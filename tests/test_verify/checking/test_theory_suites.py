"""The commands compare and export on the suite of a theory."""

import json
from pathlib import Path

import numpy as np
import pytest
from derived import theory
from outside import ROOT
from scipy import io, linalg

import eils
import verify
from verify._checking.suites.exporting import field_names
from verify._checking.suites.storage import THEORY_REFERENCE

STORED = ROOT / "tests" / "stored"
SUITE = STORED / "theory-export-1.mat"  # Of A X + α X λ = C, with the output X.


def solutions():
    solved = {}
    for case in verify.load_theory_suite(SUITE):
        values = case["values"]
        solved[case["id"]] = linalg.solve_sylvester(values["A"], values["α"] * values["λ"], values["C"])
    return solved


def save(name, outputs):
    if name.endswith(".mat"):
        io.savemat(name, {"results": {case: {"output": X} for case, X in outputs.items()}})
    elif name.endswith(".npz"):
        np.savez(name, **{f"{case}.output": X for case, X in outputs.items()})
    elif name.endswith(".json"):
        Path(name).write_text(json.dumps({case: {"output": X.tolist()} for case, X in outputs.items()}), "utf-8")
    elif name.endswith(".octave"):
        blocks = ["# Created by Octave 7.3.0"]
        for case, X in outputs.items():
            rows = X.reshape(len(X), -1).tolist()
            blocks += [f"# name: {case}", "# type: scalar struct", "# ndims: 2", " 1 1", "# length: 1"]
            blocks += ["# name: output", "# type: matrix", f"# rows: {len(rows)}", f"# columns: {len(rows[0])}"]
            blocks += [" " + " ".join(map(repr, row)) for row in rows]
        Path(name).write_text("\n".join(blocks) + "\n", "utf-8")
    else:
        lines = [f"{case} output {' '.join(map(repr, X.ravel('F').tolist()))}" for case, X in outputs.items()]
        Path(name).write_text("\n".join(lines), "utf-8")


@pytest.mark.parametrize("name", ["results.mat", "results.npz", "results.json", "results.octave", "results.txt"])
def test_a_matrix_passes_in_its_shape_or_as_its_vec_and_fails_transposed(verify_command, name):
    for form, status in ((np.asarray, 0), (lambda X: X.ravel("F"), 0), (np.transpose, 1), (np.ravel, 1)):
        save(name, {case: form(X) for case, X in solutions().items()})
        assert verify_command("compare", SUITE, name).status == status


def test_what_is_missing_or_misshapen_fails(verify_command):
    first, second, third = solutions().values()
    assert first.shape == (3, 2)
    save("results.npz", {"case_0001": first.reshape(2, 3, order="F"), "case_0002": second * (1 + 1e-6)})
    result = verify_command("compare", SUITE, "results.npz", "--json")
    report = json.loads(result.out)
    assert (result.status, report["passed"], report["summary"]["output"]["failures"]) == (1, False, 3)
    faults = {score["case"]: score["fault"] for score in report["results"]}
    assert faults == {"case_0001": "wrong shape", "case_0002": None, "case_0003": "missing"}
    save("results.npz", {"case_0001": first, "case_0002": second, "case_0003": third})
    assert verify_command("compare", SUITE, "results.npz", "--quantity", "output", "mixed").status == 1


def test_what_is_not_judged_does_not_count_as_passed(verify_command):
    save("results.npz", solutions())
    result = verify_command("compare", SUITE, "results.npz", "--threshold", "9e15")
    assert result.status == 2
    assert "Any result would pass" in result.err
    save("results.npz", {case: X.astype(np.float32) for case, X in solutions().items()})
    assert verify_command("compare", SUITE, "results.npz").status == 1
    assert verify_command("compare", SUITE, "results.npz", "--precision", "single").status == 0


def test_the_released_format_is_scored(verify_command):
    suite = STORED / "theory-reference-1.json"
    lines = [f"{case['id']} mixed {case['results']['mixed']}" for case in verify.load_theory_suite(suite)]
    Path("results.txt").write_text("\n".join(lines), "utf-8")
    assert "3 of 3 results" in verify_command("compare", suite, "results.txt").out


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--stability", "backward"], "Leave out --stability"),
        (["--family", "LS"], "no families"),
        (["--quantity", "x"], "output"),
    ],
)
def test_flags_for_least_squares_are_refused(verify_command, flags, words):
    save("results.npz", solutions())
    result = verify_command("compare", SUITE, "results.npz", *flags)
    assert result.status == 2
    assert words in result.err


def test_a_least_squares_suite_has_no_output(verify_command):
    Path("results.txt").write_text("case_0001 mixed 1", "utf-8")
    assert verify_command("compare", "shipped", "results.txt", "--quantity", "output").status == 2


def test_version_1_of_the_exports_still_opens_and_is_what_is_written(verify_command):
    for source, target in ((SUITE, "a.json"), (STORED / "theory-export-1.npz", "b.json"), ("a.json", "a.npz")):
        assert verify_command("export", source, target).status == 0
    assert Path("a.json").read_bytes() == Path("b.json").read_bytes()
    assert verify_command("export", "a.json", "a.mat").status == 0

    with np.load("a.npz") as written, np.load(STORED / "theory-export-1.npz") as stored:
        assert all(np.array_equal(written[name], stored[name]) for name in stored)
        assert written["letters.lambda"] == "λ"
        assert written["case_0001.output"] == pytest.approx(solutions()["case_0001"])
    case = io.loadmat("a.mat", simplify_cells=True)["cases"][0]
    assert sorted(case["values"]) == ["A", "C", "alpha", "lambda"]
    assert case["output"] == pytest.approx(solutions()["case_0001"])


def test_a_newer_export_and_a_wrong_shape_are_refused():
    with np.load(STORED / "theory-export-1.npz") as stored:
        np.savez("newer.npz", **(dict(stored) | {"eils_theory_export_version": 2}))
    with pytest.raises(eils.FileError, match="Upgrade"):
        verify.load_theory_suite("newer.npz")
    case = THEORY_REFERENCE.read(SUITE)["cases"][0] | {"output_shape": [2, 2]}
    THEORY_REFERENCE.save(THEORY_REFERENCE.suite_of([case], 20, 0, theory=[]), "wrong.json", False)
    with pytest.raises(eils.FileError, match="damaged"):
        verify.load_theory_suite("wrong.json")


def test_every_letter_gets_a_field_of_its_own():
    names = field_names(["λ", "lambda", "end", "x'", "x_", "_x", "2", "a" * 70, "a" * 71])
    assert list(names.values())[:7] == ["lambda_2", "lambda", "end_2", "x__2", "x_", "v_x", "v2"]
    assert len(set(names.values())) == len(names)
    assert max(map(len, names.values())) <= 63


def test_a_suite_of_a_matrix_problem_holds_the_vec_of_its_output():
    theory("sylvester").write_suite("suite.json", cases=4, max_size=3, digits=20)
    for case in verify.load_theory_suite("suite.json"):
        output = np.array(case["results"]["output"], float).reshape(case["output_shape"], order="F")
        assert output == pytest.approx(linalg.solve_sylvester(*case["values"].values()))
