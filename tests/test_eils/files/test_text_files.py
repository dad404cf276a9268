"""Tables as people save them."""

import gzip
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import eils

A = [[1.5, -2.25], [2.0, 0.125], [-3.5, 40.0]]
b = [1.5, 2.0, -3.25]
CLEAN = "1.5,-2.25\n2,0.125\n-3.5,40\n"


def load(design=CLEAN, response="1.5\n2\n-3.25\n", **options):
    for name, content in {"design.csv": design, "response.csv": response}.items():
        Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
    return eils.load(A="design.csv", b="response.csv", **options)


SAME = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "Windows line ends": CLEAN.replace("\n", "\r\n"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "gzip": gzip.compress(CLEAN.encode()),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "decimal commas and tabs": CLEAN.replace(",", "\t").replace(".", ","),
    "decimal commas and spaces": CLEAN.replace(",", "  ").replace(".", ","),
    "quoted decimal commas": '"1,5","-2,25"\n2,"0,125"\n"-3,5",40\n',
    "declared separator": "sep=|\n" + CLEAN.replace(",", "|"),
    "commas and spaces": CLEAN.replace(",", " ,  "),
    "aligned": "   1.5   -2.25\n   2\t0.125\n  -3.5   40\n",
    "Fortran": " 0.15D+01 -0.225d1\n 2. .125E0\n -0.35+001 +4D1\n",
    "Unicode minus": CLEAN.replace("-", "−"),
    "comments and empty rows": "# made by hand\n\n1.5,-2.25 # first\n,\n% more\n2,0.125\n\n-3.5,40\n\n",
    "title": "Run of the third day\n" + CLEAN,
    "padded title": "Trial,\n,\n" + CLEAN,
    "pandas without names": pd.DataFrame(A).to_csv(),
}
NAMED = {
    "header": "größe,v\n" + CLEAN,
    "code page": ("größe,v\n" + CLEAN).encode("cp1252"),
    "title and header": "Results, second try\n\ngröße;v\n" + CLEAN.replace(",", ";"),
    "units": "größe,v\n(m),[s]\n" + CLEAN,
    "pandas": pd.DataFrame(A, columns=["größe", "v"]).to_csv(),
    "pandas, saved twice": "Unnamed: 0,größe,v\n0,1.5,-2.25\n1,2,0.125\n2,-3.5,40\n",
    "R's write.csv": '"","größe","v"\n"1",1.5,-2.25\n"2",2,0.125\n"3",-3.5,40\n',
    "R's write.table": '"größe" "v"\n"1" 1.5 -2.25\n"2" 2 0.125\n"3" -3.5 40\n',
    "numpy's header": "# größe v\n" + CLEAN.replace(",", " "),
}


@pytest.mark.parametrize("name", SAME | NAMED)
def test_the_same_matrix(name):
    problem = load((SAME | NAMED)[name])
    assert problem.A.tolist() == A
    assert problem.names == (("größe", "v") if name in NAMED else None)


@pytest.mark.parametrize(
    "response",
    [
        "1,5\n2\n-3,25\n",
        "1,50\n2,00\n-3,25\n",
        "net weight\n1,5\n2,0\n-3,25\n",
        "1.5,2,-3.25",
        "1,5;2;-3,25\n",
        "1.5 2 -3.25\n",
        pd.Series(b).to_csv(),
        pd.Series(b, name="y").to_csv(),
        '"x"\n"1" 1.5\n"2" 2\n"3" -3.25\n',
    ],
)
def test_the_same_vector(response):
    assert load(response=response).b.tolist() == b


@pytest.mark.parametrize(
    ("design", "message"),
    [
        ("1.5,\n2,0.125\n-3.5,40\n", "row 1, column 2: the cell is empty"),
        ("1.5\t\t1\n2\t1\t\n3\t4\t5\n", "row 1, column 2: the cell is empty"),
        ("u,v\n1.5,2\n\n2,3,4\n5,6\n", "row 4, column 3: the row has 3 cells, but others have 2"),
        ("1.5\n2.5,3\n4.5,5\n", "row 1, column 2: the row has 1 cell"),
        ("1.5,2\n3,1+2i\n5,6\n", r"row 2, column 2: '1\+2i' is complex"),
        ("1.5,2\n3,4\n5,NaN\n", "row 3, column 2: 'NaN' is a missing"),
        ("1.5,2\n3,1e999\n5,6\n", "row 2, column 2: 1e999 is beyond the range"),
        ("1.5,2\n3,1e-999\n5,6\n", "row 2, column 2: 1e-999 is beyond the range"),
        ("1.5,2\n3,1_0\n5,6\n", "row 2, column 2: '1_0' is not a number"),
        ("1,5;2.5\n3;4\n5;6\n", "has a comma, but '2.5' has a decimal point"),
        ("1.200;2\n3,5;4\n5;6\n", "thousands separator, or else the column mixes"),
        ('"1,200",2\n3,4\n5,6\n', "decimal comma or a thousands separator"),
        ('1.5,"2\n3,4\n5,6\n', "row 1.*quotation marks"),
        ("u,kind\n1.5,a\n2,b\n3,c\n", r"column 2 \('kind'\): the column holds text"),
        (",v\n1.5,2\n3,4\n5,6\n", "may be an index or data"),
        ("Trial\n1,2.5\n2,4.5\n3,6.5\n", "a title, or a header without a name for an index"),
        (pd.DataFrame(A).to_csv(index=False), "as a header by pandas does"),
        ("day,v\n2024-01-01,1\n2024-01-02,2\n", "--predictors"),
        ("[1 2; 3 4; 5 7]", "MATLAB's notation"),
        ("", "holds no numbers"),
        ("#a,1,x,x\n#b,x,1,x\n#c,x,x,1\n", "holds no numbers"),
        (b"\x00\x01\x02\x00\x00\xff", "damaged, or in no format"),
    ],
)
def test_what_is_broken_or_ambiguous_is_refused_with_its_place(design, message):
    with pytest.raises(eils.FileError, match=f"design.csv.*{message}"):
        load(design)


@pytest.mark.parametrize(
    "first", ["1.5,abc", "abc,1.5", "1O.5,2x", "NaN,NaN", "#N/A,2", "NA,NA", "1.5,", "-,-", "1.2.3,4.5.6"]
)
def test_a_damaged_first_row_is_never_taken_for_a_header(first):
    with pytest.raises(eils.FileError, match="row 1"):
        load(f"{first}\n{CLEAN}")


@pytest.mark.parametrize(
    ("design", "message"),
    [
        ("Run 7 of 9 today\n" + CLEAN.replace(",", " "), "row 1 was skipped as a title"),
        ("site,u,v\na,1.5,-2.25\nb,2,0.125\nc,-3.5,40\n", "labels of the rows"),
        (",u,v\n7,1.5,-2.25\n3,2,0.125\n9,-3.5,40\n", "skipped as an index"),
        (CLEAN.replace("\n", ",\n"), "an empty column"),
    ],
)
def test_a_guess_comes_with_a_warning(design, message):
    with pytest.warns(eils.FileWarning, match=message):
        assert load(design).A.tolist() == A


@pytest.mark.parametrize(
    ("design", "message"),
    [("site u\na 1,5\nb 2,5\nc 3,5\n", "split at commas"), ("1\t5 200\n2\t6 300\n4\t7 100\n", "both tabs and spaces")],
)
def test_a_separator_in_doubt_comes_with_a_warning(design, message):
    with pytest.warns(eils.FileWarning) as caught:
        load(design)
    assert message in str(caught[-1].message)


def test_a_gap_in_a_single_column_comes_with_a_warning():
    with pytest.warns(eils.FileWarning, match="gaps"):
        assert load(response="1.5\n\n2\n-3.25\n").b.tolist() == b


def test_the_header_can_be_declared():
    frames = pd.DataFrame(A).to_csv(index=False), pd.Series(b).to_csv(index=False)
    assert load(*frames, header=True).A.tolist() == A
    assert load(*frames, header=False).A.tolist() == [[0, 1], *A]
    with pytest.raises(eils.FileError, match="one row too many"):
        load(response=frames[1])


def test_pairs_of_whole_numbers_against_decimal_commas():
    pairs = "1,1\n1,2\n1,3\n"
    commas = "1,5\n2,0\n-3,25\n"
    assert load(pairs).A.tolist() == [[1, 1], [1, 2], [1, 3]]
    with pytest.raises(eils.FileError, match="one column with decimal commas, or two columns"):
        load(pairs, commas)
    assert load(pairs, commas, decimal="comma").A.tolist() == [[1.1], [1.2], [1.3]]
    assert load(pairs, commas, decimal="point").n == 2
    assert load("1,05\n1,2\n1,3\n").A.tolist() == [[1.05], [1.2], [1.3]]
    with pytest.raises(eils.FileError, match="too short"):
        load("1,1\n2\n1,3\n")


@pytest.mark.parametrize("separator", [" ,", ", ", " , "])
def test_a_space_beside_a_comma_makes_no_decimal(separator):
    assert load("1,2\n3,4\n5,7\n".replace(",", separator)).A.tolist() == [[1, 2], [3, 4], [5, 7]]


def test_one_comma_in_the_constraints_is_settled_by_the_sizes():
    Path("constraints.csv").write_text("1,5\n")
    Path("targets.csv").write_text("2,5\n")
    problem = load(B="constraints.csv", d="targets.csv")
    assert (problem.B.tolist(), problem.d.tolist()) == ([[1, 5]], [2.5])


def test_a_regression_table():
    Path("table.csv").write_text("u,Price,note,v,w\n1,2,a,3,1\n4,5,b,7,2\n7,9,,8,3\n")
    Path("constraints.csv").write_text("u,intercept,v\n1,2,3\n")
    Path("targets.csv").write_text("1\n")
    options = {"response": "price", "predictors": ["v", "u"], "intercept": True, "W": "w"}
    with pytest.warns(eils.FileWarning, match="put into the order"):
        problem = eils.load("table.csv", B="constraints.csv", d="targets.csv", **options)
    assert problem.names == ("intercept", "v", "u")
    assert np.column_stack([problem.A, problem.b, problem.W]).tolist() == [
        [1, 3, 1, 2, 1],
        [1, 7, 4, 5, 2],
        [1, 8, 7, 9, 3],
    ]
    assert problem.B.tolist() == [[2, 3, 1]]
    with pytest.raises(eils.FileError, match=r"no columns named 'cost'\. Its columns are 'u', 'Price'"):
        eils.load("table.csv", response="cost")
    with pytest.raises(eils.FileError, match="--response"):
        eils.load("table.csv")


def test_long_text_is_refused_before_it_is_read(monkeypatch):
    with Path("huge.csv").open("wb") as stream:
        stream.truncate(2**27 + 1)
    with pytest.raises(eils.LimitError, match="128 MiB"):
        eils.load("huge.csv")
    monkeypatch.setattr("eils._files.formats.MOST_TEXT_BYTES", 2**20)
    with pytest.raises(eils.LimitError, match="1 MiB"):
        load(gzip.compress(b"1\n" * 2**20))


def test_points_between_semicolons_may_be_thousands():
    design = "1.200;2\n950;3\n2.100;7\n"
    with pytest.raises(eils.FileError, match="decimal point or a thousands separator"):
        load(design)
    assert load(design, decimal="comma").A[0, 0] == 1200
    assert load(design, decimal="point").A[0, 0] == 1.2


@pytest.mark.parametrize(
    ("design", "message"),
    [("#1,2.5\n" + CLEAN, "looks like data"), (",Unnamed: 0,u\n0,0,1.5\n1,1,2\n2,2,5\n", "counts the rows")],
)
def test_what_may_be_data_or_none_comes_with_a_warning(design, message):
    with pytest.warns(eils.FileWarning, match=message):
        assert load(design).m == 3


@pytest.mark.parametrize(("header", "names"), [("time,length\ns,mm", ("time", "length")), ("Na,K", ("Na", "K"))])
def test_odd_headers(header, names):
    assert load(f"{header}\n{CLEAN}").names == names


@pytest.mark.parametrize("mix", [",c\nv,1\nU,0\n", "V,U\n1,0\n"])
def test_L_and_B_are_matched_by_name(eils_command, mix):
    load("u,v\n" + CLEAN)
    for name, text in {"mix.csv": mix, "constraints.csv": "V,U\n1,2\n", "targets.csv": "1\n"}.items():
        Path(name).write_text(text)
    files = ["--A", "design.csv", "--b", "response.csv", "--B", "constraints.csv", "--d", "targets.csv"]
    result = eils_command("cond", *files, "--L", "mix.csv", "--format", "csv")
    assert f",{eils.solve(eils.Problem(A, b, [2, 1], 1)).x[1]}," in result.out
