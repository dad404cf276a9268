"""The places that a column is printed to."""

import numpy as np
import pytest
from accuracy import assert_close

import eils
import verify
from eils._problem.rounding import Places


@pytest.mark.parametrize(
    ("texts", "places"),
    [
        ("1.50 2.00", (2, 3)),
        ("0.10 0.30000000000000004", (2, 2)),
        ("1.000000000000000056e-01 2.500000000000000000e-01 0.000000000000000000e+00", (2, 2)),
        ("0.10000000000000001 0.69999999999999996", (1, 1)),
        ("0.3333333333333333 0.30000000000000004", (17, 17)),
        ("0.10000000000000000000 0.2", (20, 20)),  # No double is printed so.
        ("1000000000000001 1000000000000002", (0, 16)),
        ("1e999 0.5", (1, 1)),
    ],
)
def test_the_places_of_texts(texts, places):
    assert Places.of_texts(texts.split()) == places


@pytest.mark.parametrize("propagate", [eils.propagate, verify.enclose_propagation])
@pytest.mark.parametrize(
    ("values", "half_units"),
    [
        ([0.1, 0.1 + 0.2, 2.3000000000000003], [0.05] * 3),
        ([-0.1, 0.1 + 0.2 - 0.3, 0.1], [0.05] * 3),
        ([0.25, 0.9999999999999999], [0.005, 0.05]),
        ([1e-30, 3.0000000000000004e-30], [5e-31] * 2),
        ([1.0, 1e-20], [0.5, 5e-21]),
        ([0.1, 1 / 3], [5e-17] * 2),
    ],
)
def test_strays_count_as_their_decimals(propagate, values, half_units):
    problem = eils.Problem(np.eye(len(values)), values)
    assert_close(propagate(problem, eils.Uncertainty(b="printed")).worst, half_units, 1)


def test_a_stray_outside_of_the_sample():
    assert Places.of_values(np.arange(10_000) * 0.1, "double") == (1, 4)
