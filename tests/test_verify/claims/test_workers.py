"""With several jobs, prove says and writes what it does with one."""

import os
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest
from outside import ROOT

from eils import LimitError
from verify._checking.parallel import process_pool, results_of

HEADER = """
import os, pathlib, sympy, time
from verify import claim
from verify.language import Setting, matrix, scalar, sizes, sqrt

(n,) = sizes("n")
A, B, a = matrix("A", n, n), matrix("B", n, n), scalar("a")
"""

FIRST = """
@claim("Lemma 1", "true")
def true():
    print("aside")
    return (A @ B).T, B.T @ A.T

@claim("Lemma 2", "false, with a root", uses=true)
def false():
    return sqrt(a * a + 1) * A @ B, B @ A

@claim("Lemma 3", "false, with what the prover has no rules for")
def unruled():
    return sympy.Max(a.expr, 1), 1
"""

SECOND = """
@claim("Lemma 4", "raises")
def raises():
    raise SystemExit(0)

@claim("Lemma 5", "trivial")
def trivial():
    return A, A
"""

# A process that has a second thread starts its workers as new interpreters, as every process does outside of Linux.
START = {
    "fork": "from verify._cli import main; raise SystemExit(main())",
    "spawn": "import threading; threading.Thread(target=threading.Event().wait, daemon=True).start()\n"
    "from verify._cli import main; raise SystemExit(main())",
}


def write_built_in_claims(second=SECOND):
    """Make this folder a checkout whose built-in claims are two small modules, of which the second starts first."""
    shutil.copytree(ROOT / "verify", "verify")
    Path("proofs").mkdir()
    Path("proofs/__init__.py").write_text('SLOWEST = ("second",)')
    Path("proofs/first.py").write_text(HEADER + FIRST)
    Path("proofs/second.py").write_text(HEADER + second)


@contextmanager
def proving(*arguments, start="fork"):
    command = [sys.executable, "-c", START[start], "prove", *arguments]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, **pipes, encoding="utf-8", env=os.environ | {"PYTHONUTF8": "1"}) as process:
        try:
            yield process
        finally:
            process.kill()


def all_that_is_told(folder, *arguments, start="fork"):
    """The exit status, the output and the files of a run that writes into the folder."""
    Path(folder).mkdir()
    with proving(*arguments, "--report", f"{folder}/page.html", "--certificates", folder, start=start) as process:
        out, err = process.communicate(timeout=120)
    assert err.count("aside") == 1
    return process.returncode, out, {path.name: path.read_bytes() for path in Path(folder).iterdir()}


@pytest.mark.parametrize(("start", "flags"), [("fork", ["--strict"]), ("spawn", ["--json"])])
def test_workers_change_nothing(start, flags):
    write_built_in_claims()
    status, out, files = all_that_is_told("one", *flags, "--jobs", "1")
    assert status == 1 and "SystemExit" in out and "aside" not in out and "first.true.1.json" in files
    assert all_that_is_told("two", *flags, "--jobs", "2", start=start) == (status, out, files)


def test_a_lost_worker_is_no_pass():
    write_built_in_claims('@claim("", "")\ndef fatal():\n    os._exit(0)')
    with proving("--jobs", "2") as process:
        out, err = process.communicate(timeout=120)
    assert process.returncode == 2 and "claims pass" not in out
    assert "A worker ended abruptly" in err and "Traceback" not in err


@pytest.mark.parametrize(
    "body",
    [
        "raise GeneratorExit",
        "import verify._claims.workers as workers; workers._fields_to_send = lambda outcome: lambda: 0",
    ],
    ids=["raises", "cannot send"],
)
def test_a_failing_worker_is_no_pass(body):
    write_built_in_claims(f'@claim("", "")\ndef faulty():\n    {body}' + SECOND)
    with proving("--jobs", "2") as process:
        out, err = process.communicate(timeout=120)
    assert process.returncode == 2 and "claims pass" not in out
    assert "A worker failed in the module second" in err and "Traceback" not in err


def test_a_pool_that_is_broken_before_its_next_job_says_so():
    with process_pool(1) as executor:
        with pytest.raises(LimitError, match="ended abruptly"):
            list(results_of(os._exit, [0, 0, 0], executor))
        with pytest.raises(LimitError, match="ended abruptly"):
            results_of(abs, [0], executor)


@pytest.mark.parametrize("start", ["fork", "spawn"])
def test_workers_catch_an_edited_formula(start):
    for package in ("eils", "verify", "proofs"):
        shutil.copytree(ROOT / package, package)
    formulas = Path("eils/formulas/derivative.py")
    source = formulas.read_text("utf-8")
    formulas.write_text(source.replace("blocks_for_B, t.C, t.H)", "blocks_for_B, t.C, -t.H)"), "utf-8")
    with proving("section2.vec_rule", "section3.kronecker_form", "--jobs", "2", start=start) as process:
        out, _ = process.communicate(timeout=120)
    assert process.returncode == 1 and "refuted" in out and "1 of 2 claims pass" in out


def test_a_claim_that_has_moved_is_not_taken_for_another():
    write_built_in_claims(SECOND + 'pathlib.Path(__file__).write_text("")')
    with proving("--jobs", "2", start="spawn") as process:
        _, err = process.communicate(timeout=120)
    assert process.returncode == 2 and "second.raises has moved" in err


@pytest.mark.skipif(sys.platform == "win32", reason="It sends a signal.")
def test_an_interrupt_ends_the_workers():
    write_built_in_claims('@claim("", "")\ndef endless():\n    time.sleep(600)')
    with proving("--jobs", "2") as process:
        assert "Lemma 1" in process.stdout.readline()
        process.send_signal(signal.SIGINT)
        _, err = process.communicate(timeout=120)  # A worker that lived on would keep the pipes open.
    assert process.returncode == 130 and "interrupted" in err and "Traceback" not in err


def test_an_interrupt_after_the_last_result_still_counts():
    with pytest.raises(KeyboardInterrupt), process_pool(1) as executor:
        assert list(results_of(abs, [-1], executor)) == [1]
        signal.raise_signal(signal.SIGINT)


def test_a_users_claims_run_once_and_in_this_process(verify_command):
    here = (
        f'print("loading")\n@claim("", "", computed="seen")\ndef here():\n    return "", os.getpid() == {os.getpid()}'
    )
    Path("mine.py").write_text(HEADER + here)
    result = verify_command("prove", "mine.py", "multipliers", "--jobs", 2)
    assert (result.status, result.err.count("loading")) == (0, 1)
