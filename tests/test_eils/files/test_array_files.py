"""Files with named variables."""

import json
import shutil
import struct
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import h5py
import numpy as np
import openpyxl
import pytest
from numpy.lib import format as npy
from scipy import io, sparse

import eils
import verify
from eils._support.arrays import dense
from eils._support.storage import write_text, writing

DATA = {"A": [[2.5, 0], [0, 3], [1, 0.1]], "b": [1, 2, 4], "B": [[1, -1]], "d": [1], "p": 2}


def assert_is_the_problem(problem):
    for part in ("A", "b", "B", "d"):
        assert dense(getattr(problem, part)).tolist() == DATA[part]
    assert problem.p == DATA["p"]


def _hdf5(path):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in DATA.items():
            file.create_dataset(name, data=np.atleast_2d(value).T).attrs["MATLAB_class"] = np.bytes_("double")


def _workbook(path):
    book = openpyxl.Workbook()
    for title, name in {"A": "A", "b": "b", "constraints": "B", "d": "d", "p": "p"}.items():
        sheet = book.create_sheet(title)
        for row in np.atleast_2d(DATA[name]).tolist():
            sheet.append(row)
    book.save(path)


WRITERS = {
    "v4.mat": lambda path: io.savemat(path, DATA, format="4"),
    "v5.mat": lambda path: io.savemat(path, DATA | {"note": "text", "other": [1j]}),
    "v7.mat": lambda path: io.savemat(path, DATA, do_compression=True),
    "sparse.mat": lambda path: io.savemat(path, DATA | {"A": sparse.csc_array(DATA["A"])}),
    "struct.mat": lambda path: io.savemat(path, {"data": DATA}),
    "both.mat": lambda path: io.savemat(path, DATA | {"J": np.diag([1, 1, -1])}),
    "v73.mat": _hdf5,
    "plain.npz": lambda path: np.savez(path, **DATA),
    "packed.npz": lambda path: np.savez_compressed(path, **DATA),
    "plain.json": lambda path: Path(path).write_text(json.dumps(DATA | {"W": None}), "utf-16"),
    "book.xlsx": _workbook,
}


@pytest.mark.parametrize("name", WRITERS)
def test_one_file(name):
    WRITERS[name](name)
    assert_is_the_problem(eils.load(name))


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize("share", [0.3, 0.6])
def test_a_file_that_is_cut_short_gets_a_message(name, share):
    WRITERS[name](name)
    content = Path(name).read_bytes()
    Path(name).write_bytes(content[: int(share * len(content)) | 1])
    with pytest.raises(eils.EILSError, match=name):
        eils.load(name)


def test_separate_files_of_different_formats():
    io.mmwrite("design.mtx", sparse.coo_array(DATA["A"]))
    np.save("response.npy", DATA["b"])
    sparse.save_npz("constraints.npz", sparse.csr_array(DATA["B"]))
    io.savemat("rest.mat", {"target": 1, "signs": [1, 1, -1]})
    assert_is_the_problem(
        eils.load(A="design.mtx", b="response.npy", B="constraints.npz", d="rest.mat:target", J="rest.mat:signs")
    )


def test_options_take_the_place_of_variables():
    np.savez("problem.npz", **DATA)
    np.save("weights.npy", [1, 2, 3])
    assert eils.load("problem.npz", p=3).family == "ELS"
    assert eils.load("problem.npz", W="weights.npy").family == "EWLS"


@pytest.mark.skipif(not shutil.which("octave"), reason="Octave is not installed")
def test_files_saved_by_octave():
    formats = ["-text", "-v4", "-v6", "-v7", "-hdf5", "-zip"]
    script = "A = [2.5 0; 0 3; 1 0.1]; b = [1; 2; 4]; B = [1 -1]; d = 1; p = 2;"
    script += "".join(f"save {flag} dense{flag}.mat A b B d p;" for flag in formats)
    script += "J = diag([1 1 -1]); b = int32(b); A = sparse(A); c = {1, 'A'}; t = 'text'; s.A = 7; clear p;"
    script += "save sparse.mat; save -v7 sparse7.mat; save -binary binary.mat;"
    subprocess.run(["octave", "--no-gui", "--quiet", "--eval", script], check=True, capture_output=True)
    for name in [*(f"dense{flag}.mat" for flag in formats), "sparse.mat", "sparse7.mat"]:
        assert_is_the_problem(eils.load(name))
    with pytest.raises(eils.FileError, match="save -v7"):
        eils.load("binary.mat")


OCTAVE = """# name: note
# type: cell
# rows: 1
# columns: 1
# name: <cell-element>
# type: scalar
5

# name: A
# type: matrix
# rows: 2
# columns: 1
 0.1
 2

# name: b
# type: int32 matrix
# ndims: 2
 2 1
  3
  4
"""


def test_decimal_text_can_stay_exact():
    Path("octave.mat").write_text(OCTAVE)
    Path("plain.json").write_text('{"A": [[0.1], [2]], "b": [3, 4]}')
    Path("design.mtx").write_text("%%MatrixMarket matrix coordinate real general\n2 1 2\n1 1 1D-1\n2 1 2\n")
    for options in ({"path": "octave.mat"}, {"path": "plain.json"}, {"path": "plain.json", "A": "design.mtx"}):
        assert verify.load_exact(**options).A.tolist() == [[Fraction(1, 10)], [2]]
        assert eils.load(**options).A.sum() == 2.1


@pytest.mark.parametrize(
    ("name", "write", "message"),
    [
        ("a.mat", lambda path: io.savemat(path, {"A": [[1]], "y": [1]}), "no variable 'b'; it has 'A', 'y'"),
        ("a.mat", lambda path: io.savemat(path, {"A": [[1j]], "b": [1]}), "variable A is complex"),
        ("a.mat", lambda path: io.savemat(path, {"A": "text", "b": [1]}), "variable A is of type char"),
        ("a.mat", lambda path: io.savemat(path, {"A": [[1, np.nan]], "b": [1]}), r"A\[0, 1\] is NaN"),
        ("a.mat", lambda path: io.savemat(path, DATA | {"J": [1, -1, 1]}), "p and J were given together"),
        (
            "a.mat",
            lambda path: Path(path).write_text(OCTAVE.replace(" 2\n\n", "\n")),
            "announces 2 entries, but holds 1",
        ),
        ("a.npz", lambda path: np.savez(path, A=np.array([{}]), b=[1]), "pickle"),
        ("a.npz", lambda path: np.savez(path, eils_version=2, **DATA), "format version 2.*Upgrade"),
        ("a.json", lambda path: Path(path).write_text('{"A": [[1, 2], [3]], "b": [1, 2]}'), "variable A, row 2"),
        ("a.json", lambda path: Path(path).write_text('{"A": [[1, null]], "b": [1]}'), "row 1, column 2"),
        ("a.json", lambda path: Path(path).write_text('{"A": [[1]], "A": [[2]], "b": [1]}'), "'A' twice"),
        ("a.csv", lambda path: None, "cannot be read"),
    ],
)
def test_refusals(name, write, message):
    write(name)
    with pytest.raises(eils.EILSError, match=f"{name}.*{message}"):
        eils.load(name)


def test_sizes_are_checked_before_allocating():
    with Path("huge.npy").open("wb") as stream:
        npy.write_array_header_1_0(stream, {"shape": (10**6, 10**6), "descr": "<f8", "fortran_order": False})
    Path("huge.mtx").write_text("%%MatrixMarket matrix array real general\n1000000 1000000\n1\n")
    Path("huge.txt").write_text(OCTAVE.replace("rows: 2", "rows: 1000000000000"))
    with h5py.File("huge.mat", "w") as file:
        file.create_dataset("A", (10**6, 10**6), float, chunks=True)
    for name in ("huge.npy", "huge.mtx", "huge.txt", "huge.mat"):
        with pytest.raises(eils.LimitError, match="past the limit"):
            eils.load(A=name, b=name)


@pytest.mark.parametrize(("name", "module"), [("v73.mat", "h5py"), ("book.xlsx", "openpyxl")])
def test_a_missing_extra_is_named(name, module, monkeypatch):
    WRITERS[name](name)
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(eils.FileError, match=f"pip install {module}"):
        eils.load(name)


def test_a_failed_write_leaves_the_old_file_and_nothing_else():
    write_text("kept.txt", "old", False)
    with pytest.raises(eils.FileError, match="exists already"):
        write_text("kept.txt", "new", False)
    with pytest.raises(KeyboardInterrupt), writing("kept.txt", True) as stream:
        stream.write(b"half")
        raise KeyboardInterrupt
    assert [(path.name, path.read_text()) for path in Path().iterdir()] == [("kept.txt", "old")]


def test_variables_that_look_meant_but_are_not_used_bring_a_warning():
    np.savez("problem.npz", A=DATA["A"], b=DATA["b"], Aeq=DATA["B"], weights=[1, 2, 3])
    with pytest.warns(eils.FileWarning, match="Aeq is not used"):
        assert eils.load("problem.npz").family == "WLS"


@pytest.mark.skipif(not shutil.which("octave"), reason="Octave is not installed")
def test_octaves_special_types():
    script = """
        A = [1 1; 1 2; 1 3; 1 5]; b = [9; 9; 9; 9]; f = @(x) A * x - b; b = [2; 3; 4; 7]; s.f = f;
        t = "x\\n# name: b\\n# type: scalar\\n7"; W = 0.1:0.1:0.4; B = []; d = [];
        save -text range.txt A b f s t W B d; save -hdf5 range.h5 A b f s t W B d;
        A = sparse(A); W = sparse(diag(W)); B = sparse([1 1]) > 0; d = 2; p = struct("A", A, "b", b, "B", B, "d", d);
        save -hdf5 sparse.h5 A b W B d; save -v7 sparse.mat A b W B d; save -v6 struct.mat p;
        A = eye(4)(:, [2 3 1 4]); save -text permutation.txt A b;
        A = b = ones(12000, 1); W = diag(1:12000); save -text diagonal.txt A b W;
    """
    subprocess.run(["octave", "--no-gui", "--quiet", "--eval", script], check=True, capture_output=True)
    for name in ("range.txt", "range.h5", "sparse.h5", "sparse.mat", "struct.mat"):
        problem = eils.load(name)
        assert sparse.csr_array(problem.A).toarray().tolist() == [[1, 1], [1, 2], [1, 3], [1, 5]]
        assert problem.b.tolist() == [2, 3, 4, 7]
        assert name == "struct.mat" or problem.W.tolist() == [0.1, 0.2, 0.1 + 2 * 0.1, 0.4]
        expected_B = [] if "range" in name else [[1, 1]]
        assert sparse.csr_array(problem.B).toarray().tolist() == expected_B
    assert eils.load("permutation.txt").A.toarray().tolist() == np.eye(4)[:, [1, 2, 0, 3]].tolist()
    assert eils.load("diagonal.txt").W.tolist() == list(range(1, 12001))


def _element(element_type, content):
    """An element of a MATLAB file: its tag, and its content padded to a multiple of 8 bytes."""
    padding = bytes(-len(content) % 8)
    return struct.pack("<II", element_type, len(content)) + content + padding


def test_an_object_does_not_spoil_a_matlab_file():
    io.savemat("p.mat", DATA)
    content = Path("p.mat").read_bytes()
    flags = _element(6, struct.pack("<II", 17, 0))
    names = b"".join(_element(1, name) for name in (b"T", b"MCOS", b"table"))
    table = _element(14, flags + names + _element(14, b""))
    Path("p.mat").write_bytes(content[:128] + table + content[128:])
    assert_is_the_problem(eils.load("p.mat"))
    with pytest.raises(eils.FileError, match="variable T is of type object"):
        eils.load("p.mat", A="p.mat:T")


@pytest.mark.parametrize("name", [b"B", b"constraints"])
def test_octaves_sparse_logical_matrix_is_not_read_as_its_indices(name):
    """Octave gives it the class of a dense logical matrix: uint8, which is 9, with the flag 0x200."""
    flags = _element(6, struct.pack("<II", 0x209, 2))
    shape = _element(5, struct.pack("<ii", 1, 2))
    packed_name = struct.pack("<HH4s", 1, len(name), name) if len(name) <= 4 else _element(1, name)
    row_indices = _element(5, struct.pack("<ii", 0, 0))
    column_starts = _element(5, struct.pack("<iii", 0, 1, 2))
    values = _element(9, struct.pack("<dd", 1, 1))
    B = _element(14, flags + shape + packed_name + row_indices + column_starts + values)
    io.savemat("p.mat", {"A": DATA["A"], "b": DATA["b"], "d": 1})
    content = Path("p.mat").read_bytes()
    Path("p.mat").write_bytes(b"MATLAB 5.0 MAT-file, written by Octave".ljust(116) + content[116:] + B)
    assert sparse.csr_array(eils.load("p.mat").B).toarray().tolist() == [[1, 1]]


@pytest.mark.parametrize(("layout", "row"), [("array", 6), ("table", 3)])
def test_blank_lines_above_a_matrix_market_banner_count_as_rows(layout, row):
    Path("m.mtx").write_text(f"\n\n%%MatrixMarket matrix {layout} real general\n2 1\n1\nx\n")
    with pytest.raises(eils.FileError, match=f"row {row}"):
        eils.load(A="m.mtx", b="m.mtx")


def test_unsigned_matrix_market():
    Path("u.mtx").write_text("%%MatrixMarket matrix array unsigned-integer general\n2 1\n1\n3\n")
    assert eils.load(A="u.mtx", b="u.mtx").b.tolist() == [1, 3]
