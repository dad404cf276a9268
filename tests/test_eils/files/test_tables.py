"""Regression tables as programs write them: in text, short and long, and in JSON."""

import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import eils
from eils._problem.problem import origin_of

x = [1, 2, 4]
y = [1.5, 3.25, 4]


def load(text, **options):
    Path("table").write_text(text, "utf-8")
    return eils.load("table", **{"response": "y"} | options)


def assert_is_the_table(problem):
    assert (problem.A.ravel().tolist(), problem.b.tolist()) == (x, y)


@pytest.mark.parametrize(
    "text",
    [
        'x,y,address\n1,1.5,"Main St\nApt 4\n# 7"\n2,3.25,"a, b; c"\n4,4,d\n',
        "x,y,genres\n1,1.5,Action|Drama\n2,3.25,Comedy|War\n4,4,War|7\n",
        "x;y;list\n1;1,5;1,2,3,4\n2;3,25;5,6,7,8\n4;4;9,1,2,3\n",
        "x\ty\tphone\n1\t1.5\t555 1234\n2\t3.25\t555 4321\n4\t4\t555 1111\n",
        "name,site,x,y,note\nAnn,north,1,1.5,outlier\nBob,south,2,3.25,\nCy,east,4,4,\n",
        "x,2020,y\n1,5,1.5\n2,6,3.25\n4,7,4\n",
        "x\ty\n1\t1\t1.5\n2\t2\t3.25\n3\t4\t4\n",
        ",x,y\n0,1,1.5\n1,2,3.25\n0,4,4\n",
        "x,n,y\nmm,-,m/s\n1,5,1.5\n2,6,3.25\n4,7,4\n",
        "x,,y,\n1,,1.5,\n2,,3.25,\n4,,4,\n",
        "#####\n### Trial\nx,y\n1,1.5\n2,3.25\n4,4\n",
        ",x,y\n(no),(m),(s)\n0,1,1.5\n1,2,3.25\n2,4,4\n",
        '"x" "y" "t"\n"1" 1 1.5 "a\nb"\n"2" 2 3.25 "c"\n"3" 4 4 "d"\n',
        "Data:  x  y\n1 1.5\n2 3.25\n4 4\n",
    ],
)
def test_ordinary_tables(text):
    assert_is_the_table(load(text, predictors="x"))


@pytest.mark.parametrize("name", ["1stFlrSF", "% fat", "%change", "2nd", "# of rooms"])
def test_names_that_start_oddly(name):
    problem = load(f"{name},y\n1,1.5\n2,3.25\n4,4\n", predictors=name)
    assert_is_the_table(problem)
    assert problem.names == (name,)


def test_a_header_in_a_comment_is_found_without_its_mark(eils_command):
    assert load("% x,y\n1,1.5\n2,3.25\n4,4\n").names == ("x",)
    assert_is_the_table(load("% time,y\n1,1.5\n2,3.25\n4,4\n", predictors="time"))
    assert eils_command("cond", "table", "--response", "y", "--columns", "time", "--error", "time=1").status == 0


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("song,x,y\nHelp,1,1.5\n#9 Dream,2,3.25\nOne,4,4\n", "row 3 starts with '#9 Dream' and was read as data"),
        ("colour,x,y\n#ff0000,1,1.5\n#00ff00,2,3.25\n#0000ff,4,4\n", "as were 2 more"),
        ("song,x,y\nHelp,1,1.5\n# Jump,7,7\nTwo,2,3.25\nOne,4,4\n", "row 3 was skipped as a comment that looks like"),
        ("x,y\nERR,ERR\nERR,ERR\n1,1.5\n2,3.25\n4,4\n", "rows 2-3 were skipped"),
        ("Gain 2.5 dB\nRuns 3\n\nx y\n1 1.5\n2 3.25\n4 4\n", "rows 1-2 were skipped as a title or preamble"),
    ],
)
def test_rows_in_doubt(text, message):
    with pytest.warns(eils.FileWarning, match=message):
        assert_is_the_table(load(text, predictors="x"))


def test_the_refusal_of_a_preamble_gives_the_rows_to_skip():
    text = '1 2\nthe 5" pipe\n\nx y\n1 1.5\n2 3.25\n4 4\n'
    with pytest.raises(eils.FileError, match="starts in row 4, pass --skip-rows 3"):
        load(text)
    assert_is_the_table(load(text, skip_rows=3))
    with pytest.raises(eils.FileError, match="no rows below the 9 of --skip-rows"):
        load(text, skip_rows=9)
    with pytest.raises(eils.InputError, match="skip_rows is -1"):
        load(text, skip_rows=-1)


@pytest.mark.parametrize(
    ("column", "options", "values"),
    [
        (["True", "False", "TRUE"], {}, [1, 0, 1]),
        (["1,200.5", "2,300", "950"], {}, [1200.5, 2300, 950]),
        (["1.200,5", "2.300", "950"], {}, [1200.5, 2300, 950]),
        (["1\u00a0200,5", "2 300", "950"], {}, [1200.5, 2300, 950]),
        (["1'200.5", "1'002'300", "950"], {}, [1200.5, 1002300, 950]),
        (["1,200", "1,002,300", "950"], {}, [1200, 1002300, 950]),
        (["1,200", "2,300", "950"], {"decimal": "point"}, [1200, 2300, 950]),
        (["1,200", "2,300", "950"], {"decimal": "comma"}, [1.2, 2.3, 950]),
    ],
)
def test_spellings(column, options, values):
    text = "x;y\n" + "".join(f"{cell};{i}\n" for i, cell in enumerate(column))
    assert load(text, **options).A.ravel().tolist() == values


def test_thousands_that_only_another_column_settles_bring_a_warning():
    with pytest.warns(eils.FileWarning, match="'1,200' was read as 1200"):
        assert load('x,y\n"1,200",1.5\n950,2\n').A.ravel().tolist() == [1200, 950]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("wool,y\nA,1\nA,2\nB,3\n", r"column 1 \('wool'\): the column holds text.*indicator column"),
        ("x;y\n€ 1;19\n€ 2;32\n", "row 2, column 1.*currency sign €"),
        ("x,y\n1,1\n###,2\n3,3\n", "row 3, column 1.*missing or infinite"),
        ('// saved today\n[{"x": 1, "y": 2}]', "is not JSON"),
        ("x,y,z\n1,2\n3,4\n", "row 1: it has 3 words for 2 columns"),
        ("x,y\n12%,1\n14%,2\n", "percent sign"),
        ("x,y\n1,1\nTrue,2\n3,3\n", "row 3, column 1.*'True' is not a number"),
        ('x,y\n"1,200",1\n950,2\n', "--decimal comma if it is 1.200, or --decimal point if it is 1200"),
        ('x,y,note\n1,2,"\n3,4,b\n5,6,"\n7,8,c\n', "row 2: a quoted cell runs on"),
        ('x,y,note\n1,2,"a\nb"\n3,?,c\n', "row 4, column 2"),
    ],
)
def test_the_true_cause(text, message):
    with pytest.raises(eils.FileError, match=message):
        load(text, predictors="x" if "note" in text else None)


def test_single_columns_by_pandas():
    for name, values in {"u": x, "y": y}.items():
        pd.Series(values, dtype=float).to_csv(name, index=False)
    with pytest.raises(eils.FileError, match="--header yes"):
        eils.load(A="u", b="y")
    assert_is_the_table(eils.load(A="u", b="y", header=True))
    Path("u").write_text("0\n0.1\n0.2\n")
    Path("y").write_text("0\n0.21\n0.39\n")
    with pytest.warns(eils.FileWarning, match="read as data"):
        assert eils.load(A="u", b="y").m == 3


@pytest.mark.parametrize("index", [None, ["a", "b", "c"]])
@pytest.mark.parametrize("orient", ["records", "columns", "index", "split", "table", "lines", "lists"])
def test_json_tables(orient, index):
    frame = pd.DataFrame({"x": x, "y": y}, index)
    if orient == "lists":
        text = str(frame.to_dict("list")).replace("'", '"')
    elif orient == "lines":
        text = frame.to_json(orient="records", lines=True)
    else:
        text = frame.to_json(orient=orient)
    assert_is_the_table(load(text))


@pytest.mark.parametrize("orient", ["index", "split", "records"])
def test_a_frame_and_a_series_in_json(orient):
    pd.DataFrame({"x": x}).to_json("u", orient=orient)
    pd.Series(y).to_json("y", orient=orient)
    assert_is_the_table(eils.load(A="u", b="y"))


def test_a_field_that_a_record_lacks_is_missing():
    text = '{"x": 1, "y": 1.5}\n\n{"x": 3}\n{"x": 2, "y": 3.25}\n{"y": 4, "x": 4}\n'
    with pytest.raises(eils.FileError, match=r"row 3, column 2 \('y'\): 'null' is a missing"):
        load(text)
    assert_is_the_table(load(text, drop_missing=True))


@pytest.fixture
def lines(monkeypatch):
    """A table that is long for the reader, whose pieces are made short."""
    monkeypatch.setattr("eils._files.pieces._PIECE_BYTES", 256)
    return ["x,y,note", *(f"{i}.5,{i % 7},a" for i in range(400))]


@pytest.mark.parametrize(
    "spell",
    [
        lambda line: line,
        lambda line: line.replace(",", "  "),
        lambda line: line.replace(",", ";").replace(".", ","),
        lambda line: '"' + line.replace(",", '","') + '"',
        lambda line: line.replace("200.5,4,a", '\n,,\n# note\n2005D-1,4,"b\nc"'),
    ],
)
def test_long_tables(lines, spell):
    problem = load("\r\n".join(map(spell, lines)), predictors="x")
    assert problem.A.ravel().tolist() == [i + 0.5 for i in range(400)]
    assert problem.b.tolist() == [i % 7 for i in range(400)]


@pytest.mark.parametrize("swapped", [False, True])
def test_the_index_of_a_long_table(lines, swapped):
    index = list(range(400))
    if swapped:
        index[200:202] = [201, 200]
    text = "\n".join(f"{i},{line}" for i, line in zip(["", *index], lines, strict=True))
    assert list(origin_of(load(text, predictors="x")).rows) == index


@pytest.mark.parametrize("row", range(200, 203))
@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("1,nan,a", "missing"),
        ("1,1e999,a", "beyond the range"),
        ("1,1e-999,a", "beyond the range"),
        ("1,1_0,a", "not a number"),
        ("1,2,a,3", "4 cells"),
        ("1,2", "2 cells"),
    ],
)
def test_a_fault_deep_in_a_long_table(lines, row, line, message):
    lines[row - 1] = line
    with pytest.raises(eils.FileError, match=f"row {row}, .*{message}"):
        load("\n".join(lines), predictors="x")


def test_a_long_table_takes_little_more_memory_than_its_numbers():
    text = ",".join("abcdefghiy") + "\n" + (",".join(["-0.123456"] * 10) + "\n") * 40_000
    Path("table").write_text(text)
    tracemalloc.start()
    try:
        problem = eils.load("table", response="y")
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert np.all(problem.A == -0.123456)
    assert peak < 4 * 8 * 400_000  # An object a cell takes twice that.


@pytest.mark.parametrize(
    "text", ["# x y\n1,1.5\n2,3.25\n4,4\n", "# x, y\n1 1.5\n2 3.25\n4 4\n", "# x,y\n1 1.5\n2 3.25\n4 4"]
)
def test_a_header_in_a_comment_with_another_separator(text):
    assert_is_the_table(load(text))


def test_rownames_are_labels():
    assert list(origin_of(load("rownames,x,y\n7,1,1.5\n8,2,3.25\n9,4,4\n")).rows) == [7, 8, 9]


def test_an_index_of_fractions_in_a_json_frame():
    text = pd.DataFrame({"x": x, "y": y}, [0.5, 1.5, 2.5]).reset_index().to_json(orient="records")
    with pytest.warns(eils.FileWarning, match="column 'index' is used as data"):
        load(text)


def test_sd_among_codes_is_a_state():
    assert_is_the_table(load("state,x,y\nND,1,1.5\nSD,2,3.25\nTX,4,4\n", predictors="x"))
    with pytest.warns(eils.FileWarning, match="is called 'SD'"):
        load("name,x,y\nAnn,1,1.5\nBob,2,3.25\nSD,4,4\n", predictors="x")


def test_a_subtotal_in_the_middle_of_a_long_table():
    rows = [f"{'Subtotal' if i == 10_000 else f'item {i}'},{i % 7},{i % 11}\n" for i in range(20_000)]
    with pytest.warns(eils.FileWarning, match="row 10002 is used as data, but is called 'Subtotal'"):
        load("name,x,y\n" + "".join(rows), predictors="x")


def test_summaries_without_labels_below_an_empty_row():
    top = "x,y\n1,1.5\n2,3.25\n4,4\n6,7.1\n\n"
    with pytest.warns(eils.FileWarning, match="row 7 is the mean of those above"):
        load(top + "3.25,3.96\n2.22,2.34\n")
    assert load(top + "3.25,3.5\n2.22,2.34\n").m == 6


def test_rows_that_may_have_thousands_separators():
    Path("A").write_text("203,910\n12,345\n7,100\n")
    Path("b").write_text("1\n2\n4\n")
    with pytest.raises(eils.FileError, match="'203,910' can be one number or several"):
        eils.load(A="A", b="b")
    assert eils.load(A="A", b="b", decimal="point").A[0].tolist() == [203, 910]
    assert eils.load(A="A", b="b", decimal="comma").A[0].tolist() == [203.91]


def test_a_file_does_not_set_the_intercept():
    text = '{"A": [1, 2, 4], "b": [1, 3, 4], "intercept": %s}'
    with pytest.warns(eils.FileWarning, match="'?intercept'? is not used.* pass --intercept"):
        load(text % "true", response=None)
    assert load(text % "true", response=None, intercept=True).n == 2
    assert load(text % "false", response=None).n == 1
