"""Frames and series of polars and Arrow."""

import datetime
import subprocess
import sys
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from accuracy import assert_close

import eils
import verify
from eils._problem.problem import origin_of

COLUMNS = {"t": [1, 2, 3, 5], "z": [0.5, -0.25, 2.0, 1.5]}
y = [1.5, 2.25, 4.0, 5.5]
PLAIN = eils.Problem(np.column_stack(list(COLUMNS.values())), y)

LIBRARIES = pytest.mark.parametrize(
    ("frame", "series"),
    [(pl.DataFrame, pl.Series), (pa.table, lambda values: pa.chunked_array([values])), (pa.record_batch, pa.array)],
    ids=["polars", "table", "batch"],
)


@LIBRARIES
def test_frames_serve_for_every_array(frame, series):
    problem = eils.Problem(frame(COLUMNS), series(y))
    assert problem.names == ("t", "z")
    assert origin_of(problem).response is None
    assert_close(eils.solve(problem).x, eils.solve(PLAIN).x, 1)

    options = {"L": series([1, 2]), "weights": eils.Weights(A=frame(COLUMNS), b=series(y))}
    plain_options = {"L": [1, 2], "weights": eils.Weights(A=PLAIN.A, b=y)}
    assert eils.cond(problem, **options) == eils.cond(PLAIN, **plain_options)
    assert verify.reference(problem, **options).x == verify.reference(PLAIN, **plain_options).x

    uncertainty = eils.Uncertainty(A=frame({"t": [1e-3], "z": [2e-3]}), b=series([1e-3] * 4))
    worst = eils.propagate(PLAIN, eils.Uncertainty(A=[1e-3, 2e-3], b=1e-3)).worst
    assert_close(eils.propagate(problem, uncertainty).worst, worst, 1)
    assert_close(verify.enclose_propagation(problem, uncertainty).worst, worst, 10)
    assert eils.assess(problem, series([1.0, 0.5])).error == eils.assess(PLAIN, [1.0, 0.5]).error


@LIBRARIES
@pytest.mark.parametrize("build", [eils.Problem, verify.ExactProblem])
def test_nulls_are_missing_values(build, frame, series):
    A = frame({"t": [1, None, 3, 4, 5, 6], "flag": [True, False, None, True, False, True]})
    b = series([1.0, 2.0, 3.0, None, 5.0, 7.0])
    assert list(build(A, b, drop_missing=True).dropped_rows) == [1, 2, 3]
    with pytest.raises(eils.InputError, match=r"A\[1, 0\]"):
        build(A, b)


@LIBRARIES
def test_single_precision_counts_as_such(frame, series):
    single = np.float32([0.1, 0.25, 0.7])
    arguments = frame({"t": single}), series(single)
    printed = eils.Uncertainty(A="printed", b="printed")
    worst = eils.propagate(eils.Problem(single, single), printed).worst
    assert origin_of(eils.Problem(*arguments)).roundoff == 2.0**-24
    assert_close(eils.propagate(eils.Problem(*arguments), printed).worst, worst, 1)
    for build in (eils.Problem, verify.ExactProblem):
        assert_close(verify.enclose_propagation(build(*arguments), printed).worst, worst, 10)


@LIBRARIES
def test_the_reference_keeps_every_digit(frame, series):
    problem = verify.ExactProblem(frame({"n": [2**60 + 1], "z": [0.5]}), series([Decimal("0.1")]), [0, 1], 0)
    assert (problem.A[0, 0], 10 * problem.b[0]) == (2**60 + 1, 1)


@LIBRARIES
@pytest.mark.parametrize(
    ("entry", "message"),
    [("red", "text in column 'c', such as 'red'"), (datetime.date(2024, 1, 1), "'c' of type Date")],
)
def test_other_columns_are_refused(frame, series, entry, message):
    with pytest.raises(eils.InputError, match=message):
        eils.Problem(frame({"c": [entry] * 4}), series(y))


def test_a_series_names_the_response():
    assert origin_of(eils.Problem(PLAIN.A, pl.Series("length", y))).response == "length"


@pytest.mark.parametrize("build", [eils.Problem, verify.ExactProblem])
def test_frames_that_cannot_be_read(build):
    with pytest.raises(eils.InputError, match=r"A is a lazy frame\. Collect it"):
        build(pl.LazyFrame(COLUMNS), y)
    with pytest.raises(eils.InputError, match="A has two columns of one name"):
        build(pa.table([y, y], names=["t", "t"]), y)


@pytest.mark.parametrize("A", [pd.DataFrame(COLUMNS).reset_index(), pl.DataFrame(COLUMNS).with_row_index()])
def test_a_former_index_brings_a_warning(A):
    with pytest.warns(eils.DataWarning, match="column 'index', which is used as data"):
        eils.Problem(A, y)


def test_neither_pandas_nor_an_early_import_of_narwhals_is_needed():
    program = (
        "import sys; sys.modules['pandas'] = None; import eils\n"
        "eils.Problem([1, 2], [1, 2]); assert 'narwhals' not in sys.modules\n"
        "import polars; eils.Problem(polars.DataFrame({'t': [1, 2]}), polars.Series([1, 2]))"
    )
    subprocess.run([sys.executable, "-c", program], check=True)
