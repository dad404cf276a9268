"""All that a file holds is used or named as unused, and parts from separate files are held to each other's labels."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy import io, sparse

import eils
import verify

A = [[1, 1], [1, 2], [1, 3], [1, 4]]
b = [1.9, 3.2, 3.9, 5.1]


def write(**files):
    """Write each text to a CSV file that is named by its keyword."""
    for name, text in files.items():
        Path(f"{name}.csv").write_text(text, "utf-8")


def left_out(result):
    """The kind, the items and the reason of all that a command with --json says it left out."""
    records = json.loads(result.out)["read"]["left_out"]
    return [(record["kind"], record["items"], record["reason"]) for record in records]


def test_the_commands_say_what_they_read(eils_command):
    write(t="From the lab\n\n# first\nx,note,y,w\n1,a,5,1\n2,a,8,1\n3,b,99,0\n4,b,,2\n\n5,c,17,1\n6,c,20,1\n")
    write(k="intercept,x\n1,1\n2,2\n", e="5\n10\n")
    flags = ["t.csv", "--response", "y", "--predictors", "x", "--W", "w", "--intercept", "--skip-rows", 2]
    flags += ["--B", "k.csv", "--d", "e.csv", "--drop-missing", "--drop-redundant"]
    result = eils_command("solve", *flags, "--json")
    assert (json.loads(result.out)["x"], result.err) == ([2, 3], "")
    assert left_out(result) == [
        ("row", [1, 2], "--skip-rows"),
        ("row", [3], "a comment"),
        ("row", [9], "empty"),
        ("column", ["note"], "not among the predictors"),
        ("row", [7], "weight zero"),
        ("row", [8], "a missing value"),
        ("row", [3], "implied by other constraints"),
    ]
    assert left_out(eils_command("cond", *flags, "--json")) == left_out(result)
    read = (
        "Read: A from t.csv; b from t.csv, column 'y'; B from k.csv; d from e.csv; W from t.csv, column 'w'. "
        "Predictors: intercept, x.\nLeft out: rows 1-2 of t.csv (--skip-rows);"
    )
    assert read in eils_command("solve", *flags).out
    as_csv = eils_command("cond", *flags, "--format", "csv")
    assert read in as_csv.err and "Read:" not in as_csv.out


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ({"A_eq": [[1, 5]], "b_eq": [7]}, "variables A_eq, b_eq are not used"),
        ({"limits": {"B": [[1, 5]], "d": 7}}, "limits.B, limits.d are not used"),
        ({"trust": [1, 2, 3, 4]}, "variable trust is not used"),
        ({"q": 1}, "variable q is not used"),
        ({"design": A}, "variable design is not used"),
    ],
)
def test_what_might_belong_to_the_problem_brings_a_warning(more, message):
    Path("p.json").write_text(json.dumps({"A": A, "b": b} | more))
    with pytest.warns(eils.FileWarning, match=message):
        assert eils.load("p.json").family == "LS"


def test_variables_beside_the_chosen_struct_bring_a_warning():
    io.savemat("p.mat", {"s": {"A": A, "b": b}, "B": [[1, 5]], "d": 7})
    with pytest.warns(eils.FileWarning, match="variables B, d are not used"):
        eils.load("p.mat")
    assert eils.load("p.mat", B="p.mat:B", d="p.mat:d").family == "ELS"


def test_what_is_plainly_no_part_is_only_named(eils_command):
    io.savemat("p.mat", {"A": A, "b": b, "W": [], "x": [1, 1], "n": 2, "note": "text", "L": [[1], [2]]})
    result = eils_command("cond", "p.mat", "--L", "p.mat:L", "--json")
    assert result.err == ""
    assert left_out(result) == [("variable", ["W"], "empty"), ("variable", ["x", "n", "note"], "not asked for")]
    assert json.loads(result.out)["read"]["parts"]["L"] == "p.mat, variable L"


@pytest.mark.parametrize(
    ("name", "index"),
    [("X", "1234"), ("Unnamed: 0.1", "2031"), ("index", "3459"), ("plot_id", "5678")],
)
def test_a_predictor_that_looks_like_an_index(name, index):
    write(t=f"{name},u,y\n" + "".join(f"{i},{u},{y}\n" for i, u, y in zip(index, (1, 4, 9, 7), b, strict=True)))
    with pytest.warns(eils.FileWarning, match=f"column '{name}' is used as data, but it looks like an index"):
        assert eils.load("t.csv", response="y").n == 2
    assert eils.load("t.csv", response="y", predictors=[name, "u"]).n == 2


def test_an_index_without_a_header():
    write(pandas="0,1.5\n1,2.5\n2,7.0\n3,1.0\n", R='"1" 1.5\n"2" 2.5\n"4" 7\n"7" 1\n', y="1.5\n2\n3\n4\n")
    with pytest.warns(eils.FileWarning, match="column 1 is used as data, but it looks like an index"):
        assert eils.load(A="pandas.csv", b="y.csv").n == 2
    with pytest.warns(eils.FileWarning, match="column 1 was skipped as an index"):
        assert eils.load(A="R.csv", b="y.csv").A.ravel().tolist() == [1.5, 2.5, 7, 1]


@pytest.mark.parametrize(("last", "message"), [("Mean,2.3,3", "called 'Mean'"), (",7,9", "the sum of the rows above")])
def test_a_row_that_looks_like_a_summary(last, message):
    write(t=f"site,x,y\na,1,2\nb,2,2\nc,4,5\n{last}\n")
    with pytest.warns(eils.FileWarning, match=f"row 5 is used as data, but is {message}"):
        assert eils.load("t.csv", response="y", predictors="x").m == 4


@pytest.mark.parametrize(
    ("files", "flags", "message"),
    [
        ({"y": ",y\nc,1\nb,2\na,4\n"}, [], "b from y.csv has the label 'c' where the rows of A from u.csv have 'a'"),
        ({"y": "a,c,b\n1,2,4\n"}, [], "b from y.csv has the label 'c'"),
        ({"w": ",w\na,1\nb,2\nz,4\n"}, ["--W", "w.csv"], "W from w.csv has the label 'z'"),
        ({"w": ",a,c,b\na,2,1,0\nb,1,2,0\nc,0,0,1\n"}, ["--covariance", "w.csv"], "has the label 'c'"),
        ({"k": ",u,v\nsum,1,1\n", "e": ",d\nrest,1\n"}, ["--B", "k.csv", "--d", "e.csv"], "d from e.csv has the label"),
        ({"k": "u,z\n1,1\n", "e": "1\n"}, ["--B", "k.csv", "--d", "e.csv"], "B from k.csv has the label 'z'"),
        ({"k": "u,z\n1,1\n"}, ["--L", "k.csv"], "L from k.csv has the label 'z'"),
        ({"w": "v,u\n1,2\n3,4\n5,6\n"}, ["--weights", "A=w.csv"], "weights.A from w.csv has the label 'v'"),
        ({"w": ",w\nb,1\na,2\nc,4\n"}, ["--weights", "b=w.csv"], "weights.b from w.csv has the label 'b'"),
        ({"w": "v,u\n1,2\n"}, ["--weights", "x=w.csv"], "weights.x from w.csv has the label 'v'"),
    ],
)
def test_labels_that_differ(eils_command, files, flags, message):
    write(**{"u": ",u,v\na,1,2\nb,3,5\nc,2,7\n", "y": ",y\na,1\nb,2\nc,4\n"} | files)
    result = eils_command("cond", "--A", "u.csv", "--b", "y.csv", *flags)
    assert (result.status, result.err.count("warning")) == (0, 1)
    assert message in result.err


def test_a_shuffled_index_is_held_against_a_plain_one():
    write(u=",u\n0,1\n1,3\n2,2\n", y=",y\n0,1\n2,2\n1,4\n")
    with pytest.warns(eils.DataWarning) as caught:
        eils.load(A="u.csv", b="y.csv")
    assert "has the label 2 where the rows of A from u.csv have 1" in str(caught[-1].message)


@pytest.mark.parametrize("load", [eils.load, verify.load_exact])
def test_missing_values_keep_separate_files_in_step(load):
    write(u="u,v\n1,2\n,\n3,5\n4,NA\n5,1\n6,1\n", y="y\n1\n2\n\n4\n5\n6\n")
    problem = load(A="u.csv", b="y.csv", drop_missing=True)
    assert (problem.A[:, 0].tolist(), problem.b.tolist(), problem.dropped_rows) == ([1, 5, 6], [1, 5, 6], (1, 2, 3))


@pytest.mark.parametrize(("cell", "message"), [("inf", "infinite"), ("ERR", "not a number")])
def test_only_missing_values_are_dropped(cell, message):
    write(t=f"x,y\n1,2\n2,{cell}\n3,5\n4,6\n")
    with pytest.raises(eils.FileError, match=f"row 3, column 2.*{message}"):
        eils.load("t.csv", response="y", drop_missing=True)


def test_errors_from_a_column_lose_the_dropped_rows_too(eils_command):
    write(t="x,y,s\n1,2,0.1\n2,,\n3,5,0.2\n", clean="x,y,s\n1,2,0.1\n3,5,0.2\n")
    flags = ["--response", "y", "--error", "y=@s", "--drop-missing", "--json"]
    dropped, clean = (json.loads(eils_command("cond", name, *flags).out) for name in ("t.csv", "clean.csv"))
    assert dropped["entries"] == clean["entries"]


@pytest.mark.parametrize("load", [eils.load, verify.load_exact])
@pytest.mark.parametrize("metric", ["W", "covariance", "J"])
def test_a_bad_entry_of_the_metric_is_placed_as_in_an_editor(load, metric):
    write(t="# weights\nx,y,w\n1,2,1\n2,3,-2\n3,5,1\n")
    with pytest.raises(eils.InputError, match=r"^t\.csv: .* row 4\b"):
        load("t.csv", response="y", **{metric: "w"})


def test_a_bad_weight_is_placed_beside_a_sparse_A_too():
    io.mmwrite("design.mtx", sparse.coo_array(A))
    write(y="1\n2\n3\n4\n", w="w\n1\n1\n-1\n1\n")
    with pytest.raises(eils.InputError, match="the weight of row 4 is -1"):
        eils.load(A="design.mtx", b="y.csv", W="w.csv")


def test_missing_values_in_arrays(eils_command):
    np.savez("p.npz", A=A, b=[1.9, np.nan, 3.9, 5.1])
    assert left_out(eils_command("solve", "p.npz", "--drop-missing", "--json")) == [("row", [2], "a missing value")]


@pytest.mark.parametrize(
    "header, last, warned",
    [
        ("name,y,u", "SD,1.5,2.5", "called 'SD'"),
        ("name,y,u", "Std. Dev.,1.5,2.5", "called 'Std. Dev.'"),
        ("name,y,u", "Mean value,1.5,2.5", "called 'Mean value'"),
        ("name,y,u", "f,4.2,3.2", "is the mean of the rows above"),
        ("name,y,weights", "f,7,2", "'weights' is not used as weights"),
    ],
)
def test_what_is_fitted_but_may_be_no_data_is_warned_of(tmp_path, header, last, warned):
    path = tmp_path / "table.csv"
    path.write_text(f"{header}\na,1,1\nb,3,2\nc,4,3\nd,6,4\ne,7,6\n{last}\n")
    with pytest.warns(eils.DataWarning) as caught:
        eils.load(path, response="y")
    assert any(warned in str(warning.message) for warning in caught)
