"""Profiles, and fixtures for running the commands. EILS_PROFILE=thorough runs far more examples."""

import os
import tempfile
from types import SimpleNamespace

import hypothesis
import pytest

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # The tests themselves run in parallel.
os.environ.setdefault("HYPOTHESIS_STORAGE_DIRECTORY", f"{tempfile.gettempdir()}/eils-hypothesis")
for name, examples in {"quick": 60, "thorough": 2000}.items():
    hypothesis.settings.register_profile(
        name, max_examples=examples, derandomize=True, deadline=None, suppress_health_check=list(hypothesis.HealthCheck)
    )
hypothesis.settings.load_profile(os.environ.get("EILS_PROFILE", "quick"))


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def _runner(main, capsys):
    def run(*arguments):
        try:
            status = main(list(map(str, arguments)))
        except SystemExit as stop:
            status = stop.code
        out, err = capsys.readouterr()
        return SimpleNamespace(status=status, out=out, err=err)

    return run


@pytest.fixture
def eils_command(capsys):
    from eils._cli import main

    return _runner(main, capsys)


@pytest.fixture
def verify_command(capsys):
    from verify._cli import main

    return _runner(main, capsys)
