"""The commands that measure: the paper's experiments and the benchmarks."""

from pathlib import Path

import numpy as np
import pytest

from verify._experiments import paper, printed
from verify._experiments.benchmarks import BENCHMARKS


def test_the_paper_command(verify_command, monkeypatch):
    monkeypatch.setattr(paper, "QUICK", paper.Effort(draws=5, sizes=1, rounds=1, ratio_draws=1))
    result = verify_command("paper", "--plot")
    assert result.status == 0
    for part in (
        "6.19e+02",
        "exceeds its bound in 0 of 90",
        "0.6770",
        "0.2063",
        "Table 4 does not reproduce at (1e+06, 10)",
    ):
        assert part in result.out
    assert Path("eils-paper.png").stat().st_size


def test_the_verdict_follows_from_the_measurements():
    around = {key: np.outer([0.5, 2], row) for key, row in printed.TABLE_1.items()}
    assert "Table 1 reproduces" in paper.table_1(around)
    around[0, 1][:, 1] *= 10
    assert "does not reproduce in full: the 1 values marked ! (κ₂)" in paper.table_1(around)


@pytest.mark.parametrize("name", BENCHMARKS)
def test_a_benchmark_prints_its_method_and_its_rows(verify_command, name):
    result = verify_command("benchmark", name, "--small")
    assert result.status == 0
    assert f"{name}. Method: " in result.out
    assert len(result.out.partition("measured")[2].splitlines()) > 2
