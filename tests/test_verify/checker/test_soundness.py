"""Whatever certificate the checker accepts is true wherever the conditions that it names hold."""

import json
import os
from collections import Counter

import pytest
from forging import forgeries, verdict
from outside import ROOT

from verify import _checker as checker
from verify._checker import reading
from verify._checker.axioms import AXIOMS

# The quick seeds hold a forgery of each kind below.
SEEDS = range(10_000) if os.environ.get("EILS_PROFILE") == "thorough" else range(400, 530)


def test_accepted_certificates_hold_on_exact_instances():
    proved = [json.loads(path.read_text("utf-8")) for path in sorted((ROOT / "tests" / "stored").glob("certificate*"))]
    reach = Counter()
    assert list(forgeries(SEEDS, reach, proved)) == []
    assert reach["evaluated"] > len(SEEDS) and reach["mutated and accepted"] > len(SEEDS) / 4
    assert reach["instances with a size 0"] > len(SEEDS)
    assert all(reach[name] for name in [*AXIOMS, "equal_squares", "zero_trace", "zero_gram", "parts", "square"])


def _lenient(monkeypatch, *reasons):
    """Make the checker overlook the faults of a statement that have these words in their message."""
    require = reading.require

    def lenient_require(condition, fault):
        if not any(reason in fault for reason in reasons):
            require(condition, fault)

    monkeypatch.setattr(reading, "require", lenient_require)


def test_the_search_finds_a_part_whose_sizes_are_no_conditions(monkeypatch):
    _lenient(monkeypatch, "does not use", "'part'")
    forgery = next(forgeries(SEEDS, Counter()))
    assert any(node[0] == "part" for node in forgery["nodes"])


def test_the_search_finds_a_scalar_that_a_commutation_matrix_makes_a_size(monkeypatch):
    def naming_only_what_shapes_show(content):
        conditions = checker.check(content)
        shapes = [node.value.shape for node in checker.Proof(content).nodes]
        shown = {name for shape in shapes for size in shape for names, _ in size for name in names}
        scalars = conditions.scalars_that_are_sizes
        conditions.scalars_that_are_sizes = [index for index in scalars if content["nodes"][index][1] in shown]
        return content, conditions

    _lenient(monkeypatch, "does not use")
    forgery = next(forgeries(SEEDS, Counter(), judge=naming_only_what_shapes_show))
    assert any(node[0] == "commutation" for node in forgery["nodes"])


@pytest.mark.parametrize("kind", ["equations", "invertible", "positive", "sizes", "not_negative"])
def test_the_search_finds_any_kind_of_condition_that_goes_unnamed(kind):
    def forgetful(content):
        content, conditions = verdict(content)
        setattr(conditions, kind, [])
        return content, conditions

    assert next(forgeries(SEEDS, Counter(), judge=forgetful), None) is not None
