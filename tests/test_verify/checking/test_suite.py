"""Reference data: writing, reading and scoring."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from outside import ROOT
from scipy import io

import eils
import verify
import verify.strategies
from verify._checking.suites import entries, storage
from verify._reference.enclosure import NUMBERS, VECTORS
from verify._reference.entries import exact_value

SHIPPED = verify.load_suite()


def test_the_shipped_suite_has_every_kind_of_case():
    def kinds(tag):
        return {record.tags[tag] for record in SHIPPED}

    assert {record.problem.family for record in SHIPPED} == set(verify.strategies.FAMILIES)
    assert kinds("log_cond") == set(range(0, 15, 2))
    assert [len(kinds(tag)) for tag in ("style", "residual", "scaling", "L", "weights")] == [5, 4, 7, 4, 3]


def test_part_of_the_shipped_suite_is_made_again():
    verify.write_suite("part.json", cases=21, digits=30)
    assert storage.REFERENCE.read("part.json")["cases"] == storage.REFERENCE.read(storage.SHIPPED)["cases"][:21]


def _our_results():
    """What the library gives for each quantity of each shipped case."""
    results = {}
    for record in SHIPPED:
        solution = eils.solve(record.problem)
        results[record.id] = {name: getattr(solution, name).tolist() for name in VECTORS}
        for name in NUMBERS:
            kind, _, method = name.partition("_")
            options = {"L": record.L, "zeros": record.zeros, "data_norm": record.data_norm, "method": method or "auto"}
            weights = record.weights if kind == "normwise" else None
            results[record.id][name] = eils.cond(solution, kind, weights=weights, **options)
    return results


@pytest.fixture(scope="module")
def ours():
    with pytest.warns(eils.AccuracyWarning):  # Some cases have zeros in x, or cond 1e14.
        return _our_results()


def _write_results(name, results):
    """Write the results in the form that the suffix of the name asks for. A text file gets Fortran's exponents."""
    flat = {f"{case}.{key}": value for case, values in results.items() for key, value in values.items()}
    if name.endswith(".json"):
        Path(name).write_text(json.dumps(results))
    elif name.endswith(".mat"):
        io.savemat(name, {"results": results})
    elif name.endswith(".npz"):
        np.savez(name, **flat)
    else:
        lines = []
        for key, value in flat.items():
            numbers = [f"{entry:.17E}".replace("E", "D") for entry in np.ravel(value)]
            lines.append(" ".join(key.split(".") + numbers))
        Path(name).write_text("\n".join(lines))


@pytest.mark.parametrize("name", ["results.json", "results.mat", "results.npz", "results.txt"])
def test_the_library_passes_the_shipped_suite_and_faults_do_not(verify_command, ours, name):
    _write_results(name, ours)
    assert verify_command("compare", "shipped", name).status == 0
    faulty = {case: dict(values) for case, values in ours.items()}
    faulty["case_0001"]["mixed"] *= 1 + 1e-9
    faulty["case_0002"]["normwise"] = np.nan
    faulty["case_0003"]["x"] = faulty["case_0003"]["x"][1:]
    del faulty["case_0004"]["x"]
    _write_results(name, faulty)
    result = verify_command("compare", "shipped", name, "--json")
    scores = json.loads(result.out)["results"]
    assert result.status == 1
    assert [score["fault"] for score in scores[:4]] == ["NaN or not a real number", "wrong length", "missing", None]
    assert (scores[3]["case"], round(scores[3]["digits"], 2), scores[4]["passed"]) == ("case_0001", 9, True)


def test_results_for_some_families_or_for_another_suite(verify_command, ours):
    plain_ids = [record.id for record in SHIPPED if record.problem.family == "LS"]
    _write_results("some.json", {case_id: {"x": ours[case_id]["x"]} for case_id in plain_ids})
    assert verify_command("compare", "shipped", "some.json").status == 1
    assert verify_command("compare", "shipped", "some.json", "--family", "LS").status == 0
    assert verify_command("compare", "shipped", "some.json", "--family", "LS", "--quantity", "mixed").status == 1
    for results, message in [({}, "holds no"), ({"case_9999": {"x": [1]}}, "which the suite lacks")]:
        _write_results("other.json", results)
        assert message in verify_command("compare", "shipped", "other.json").err


@pytest.mark.parametrize("suffix", [".json", ".mat", ".npz"])
def test_the_same_seed_gives_the_same_bytes_on_any_executor(verify_command, suffix):
    verify.write_suite(f"here{suffix}", seed=5, cases=6)
    with ThreadPoolExecutor(3) as threads:
        verify.write_suite(f"threads{suffix}", seed=5, cases=6, executor=threads)
    assert verify_command("reference", "-o", f"processes{suffix}", "--seed", 5, "--cases", 6, "--jobs", 2).status == 0
    verify.write_suite(f"other{suffix}", seed=6, cases=6)
    contents = {name: Path(name + suffix).read_bytes() for name in ("here", "threads", "processes", "other")}
    assert contents["threads"] == contents["processes"] == contents["here"]
    assert contents["other"] != contents["here"]
    assert len(list(Path().iterdir())) == 4


def test_exports_hold_the_doubles_and_convert_back(verify_command):
    for source, target in [("shipped", "suite.mat"), ("suite.mat", "suite.npz"), ("suite.npz", "suite.json")]:
        assert verify_command("export", source, target).status == 0
    assert Path("suite.json").read_bytes() == storage.SHIPPED.read_bytes()
    cases = io.loadmat("suite.mat", simplify_cells=True, spmatrix=False)["cases"]
    with np.load("suite.npz") as arrays:
        for record, case in zip(SHIPPED, cases, strict=True):
            true_bytes = record.problem.A.tobytes()
            assert arrays[f"{record.id}.A"].tobytes() == true_bytes
            assert np.array(case["A"], order="C").tobytes() == true_bytes
            assert arrays[f"{record.id}.mixed"] == case["mixed"] == float(record.values["mixed"])


def test_an_interrupted_run_loses_no_finished_case(monkeypatch):
    computed = []
    compute = entries.case_of_request

    def interrupted(request):
        computed.append(request.position)
        if len(computed) == 4:
            raise KeyboardInterrupt
        return compute(request)

    verify.write_suite("whole.json", cases=5)
    monkeypatch.setattr(entries, "case_of_request", interrupted)
    with pytest.raises(KeyboardInterrupt):
        verify.write_suite("resumed.json", cases=5)
    assert not Path("resumed.json").exists()
    damaged = min(Path("resumed.json.partial").iterdir())
    damaged.write_text(damaged.read_text().replace("1", "2", 9))
    verify.write_suite("resumed.json", cases=5)
    assert len(computed) == 4 + 3
    assert Path("resumed.json").read_bytes() == Path("whole.json").read_bytes()
    assert not Path("resumed.json.partial").exists()


@pytest.mark.skipif(os.name != "posix", reason="it sends a signal")
def test_ctrl_c_ends_a_pool_and_keeps_its_cases():
    command = [sys.executable, "-m", "verify", "reference", "-o", "long.json", "--cases", "5000", "--jobs", "2"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, errors="replace") as process:
        try:
            while not list(Path().glob("long.json.partial/*.json")) and process.poll() is None:
                time.sleep(0.05)
            process.send_signal(signal.SIGINT)
            process.send_signal(signal.SIGINT)
            messages = process.communicate(timeout=120)[1]
        finally:
            process.kill()
    assert "interrupted" in messages
    assert "Traceback" not in messages
    assert list(Path().glob("long.json.partial/*.json"))


def test_a_users_problem_keeps_its_exact_entries_and_its_radii_hold(verify_command):
    Path("table.csv").write_text("t;y\n0,1;1\n0,2;3\n0,4;4\n")
    command = ["reference", "table.csv", "--response", "y", "--intercept", "--columns", "t", "--digits", 20, "-o"]
    assert verify_command(*command, "exact.json", "--exact").status == 0
    assert verify_command(*command, "doubles.json").status == 0
    for name, tenth in {"exact.json": Fraction(1, 10), "doubles.json": 0.1}.items():
        (record,) = verify.load_suite(name)
        assert record.problem.A[0, 1] == tenth
        true = verify.reference(record.problem, 60, L=record.L)
        for key in NUMBERS:
            value = Fraction(record.values[key])
            radius = Fraction(record.radii[key])
            assert abs(value - exact_value(getattr(true, key))) <= radius <= value / 10**19


def test_ten_thousand_digits_and_fractions_come_back():
    verify.write_suite("long.json", verify.ExactProblem([["1/3"], [1]], [1, "1e-400"]), digits=10_000)
    (record,) = verify.load_suite("long.json")
    assert record.problem.A[0, 0] == Fraction(1, 3)
    assert len(record.values["normwise"]) > 9000


def test_nothing_is_overwritten_unasked():
    Path("mine.json").write_text("mine")
    with pytest.raises(eils.FileError, match="exists already"):
        verify.write_suite("mine.json", cases=1)
    assert Path("mine.json").read_text() == "mine"


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda text: text[:5000], "damaged or is not JSON"),
        (lambda text: text.replace('"mixed":"', '"mixed":"1', 1), "checksum"),
        (lambda text: text.replace('"version": 1', '"version": 2'), "version 2.*Upgrade"),
        (lambda text: "{}", "not an eils-reference"),
    ],
)
def test_a_damaged_or_newer_file_gets_a_message(edit, message):
    Path("suite.json").write_text(edit(storage.SHIPPED.read_text()))
    with pytest.raises(eils.FileError, match=message):
        verify.load_suite("suite.json")


def test_a_file_of_version_1_opens():
    first, second = verify.load_suite(ROOT / "tests" / "stored" / "reference-1.json")
    assert (first.problem.A[0, 0], second.problem.family) == (Fraction(1, 3), "EWLS")


@pytest.mark.parametrize(
    "flags", [["--digits", 10_001], ["--cases", 10_000], ["--cases", 5000, "--digits", 5000], ["--zeros", "keep"]]
)
def test_requests_past_the_limits_are_refused(verify_command, flags):
    assert verify_command("reference", "-o", "suite.json", "--jobs", 1, *flags).status == 2
    assert not list(Path().iterdir())


def test_a_radius_that_does_not_hold_and_a_second_opinion_that_differs_stop_the_writing(monkeypatch):
    with pytest.raises(ArithmeticError, match="radius"):
        entries._ball_texts(entries._RationalBall(Fraction(1), Fraction(1, 100)), 5)
    other = verify.reference(eils.Problem([[1]], [3]))
    monkeypatch.setattr(entries, "reference_of", lambda *_: other)
    with pytest.raises(ArithmeticError, match="disagree"):
        verify.write_suite("suite.json", eils.Problem([[1]], [2]))


def test_a_resume_folder_of_version_1_is_taken_up(monkeypatch):
    shutil.copytree(ROOT / "tests" / "stored" / "resume-1.json.partial", "suite.json.partial")
    monkeypatch.setattr(entries, "case_of_request", None)  # Nothing may be computed again.
    verify.write_suite("suite.json", seed=3, cases=1, digits=8)
    assert [record.problem.family for record in verify.load_suite("suite.json")] == ["LS"]


def test_a_problem_file_of_version_1_opens():
    problem = eils.load(ROOT / "tests" / "stored" / "problem-1.json")
    assert (problem.m, problem.n, problem.s, problem.q) == (4, 2, 1, 1)
