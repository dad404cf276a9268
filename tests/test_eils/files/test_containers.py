"""Parquet and Feather, compressed files, standard input, HDF5's conventions, and formats that are only named."""

import bz2
import gzip
import io
import lzma
import sqlite3
import sys
import tarfile
import zipfile
from contextlib import closing, nullcontext
from fractions import Fraction
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from pyarrow import feather

import eils
import verify
from eils._files import arrow, formats, variable
from eils._problem.problem import origin_of
from eils._problem.rounding import Places

TEXT = b"x,y\n1,1.5\n2,3.25\n4,4\n"
y = [1.5, 3.25, 4]


def write_stream(frame, name):
    table = pa.Table.from_pandas(frame)
    with pa.ipc.new_stream(name, table.schema, options=pa.ipc.IpcWriteOptions(compression="zstd")) as writer:
        writer.write_table(table)


WRITERS = pytest.mark.parametrize(
    "write",
    [
        pd.DataFrame.to_parquet,
        pd.DataFrame.to_feather,
        write_stream,
        lambda frame, name: pl.from_pandas(frame).write_parquet(name),
        lambda frame, name: pl.from_pandas(frame).write_ipc(name, compression="lz4"),
    ],
    ids=["parquet", "feather", "stream", "polars parquet", "polars feather"],
)


@WRITERS
def test_a_long_table_of_every_kind_of_column(write, monkeypatch):
    monkeypatch.setattr(arrow, "_PIECE_ROWS", 8)
    t = np.arange(40)
    frame = pd.DataFrame({"x": t / 7, "n": pd.array(t**2, "Int64"), "flag": t % 3 == 0, "y": np.sin(t)})
    frame["day"] = pd.date_range("2024-01-01", periods=40, tz="UTC")
    frame["wait"] = frame["day"] - frame["day"][0]
    frame["kind"] = pd.Categorical(["a", "b"] * 20)
    frame["note"] = ["Subtotal" if i == 12 else "fine" for i in t]
    frame["list"] = [[1, 2]] * 40
    frame.loc[20, "n"] = None
    write(frame, "table")

    with pytest.warns(eils.FileWarning, match="row 13 is used as data, but is called 'Subtotal'"):
        problem = eils.load("table", response="y", predictors=["x", "n", "flag"], drop_missing=True)
    assert np.array_equal(problem.A, frame.dropna()[["x", "n", "flag"]].to_numpy(float))
    refusals = {"n": "row 21, column 2 .* missing", "day": "Convert dates", "wait": "holds text", "kind": "categories"}
    for name, message in refusals.items():
        with pytest.raises(eils.FileError, match=message):
            eils.load("table", response="y", predictors=[name])


@WRITERS
def test_limits_hold_before_a_table_is_unpacked(write, monkeypatch):
    write(pd.DataFrame({"x": np.zeros(10_000), "y": np.zeros(10_000)}), "table")
    for module, limit, value in ((arrow, "MOST_BINARY_BYTES", 100_000), (variable, "DENSE_LIMIT", 15_000)):
        with monkeypatch.context() as patch, pytest.raises(eils.LimitError):
            patch.setattr(module, limit, value)
            eils.load("table", response="y")


@WRITERS
def test_a_table_that_is_cut_short_or_empty(write):
    frame = pd.DataFrame({"x": [1, 2, 4], "y": y, "kind": pd.Categorical(list("aab"))})
    write(frame, "table")
    Path("table").write_bytes(Path("table").read_bytes()[:-20])
    with pytest.raises(eils.FileError, match="damaged or cut short"):
        eils.load("table", response="y")
    write(frame[:0], "empty")
    with pytest.raises(eils.FileError, match="holds no numbers"):
        eils.load("empty", response="y")


@pytest.mark.parametrize(
    ("index", "labels"),
    [
        (range(5, 8), [5, 6, 7]),
        ([9, 2, 4], [9, 2, 4]),
        (pd.Index([0.5, 1.5, 3], name="t"), ["0.5", "1.5", "3.0"]),
        (pd.MultiIndex.from_arrays([list("aab"), [1, 2, 1]]), ["a 1", "a 2", "b 1"]),
    ],
)
def test_the_stored_index_labels_the_rows(index, labels):
    pd.DataFrame({"x": [1, 2, 4], "y": y}, index).to_parquet("table")
    has_floats = pd.Index(index).dtype == float
    with pytest.warns(eils.FileWarning, match="It holds floats") if has_floats else nullcontext():
        problem = eils.load("table", response="y")
    assert (problem.names, list(origin_of(problem).rows)) == (("x",), labels)


def test_stored_floats_keep_their_values_and_show_their_rounding():
    columns = {"x": np.float32([0.1, 0.25, 0.7]), "u": np.float32([1, 4, 2]) / 3, "y": [0.1 + 0.2, 1.5, 2]}
    pd.DataFrame(columns).to_parquet("table")
    problem = eils.load("table", response="y")
    assert problem.A[:, 0].tolist() == columns["x"].tolist()
    assert origin_of(problem).places == {"A": (Places(2, 2), Places(8, 7)), "b": (Places(1, 2),)}
    assert verify.load_exact("table", response="y").b[0] == Fraction(0.1 + 0.2)


def test_the_extra_is_named(monkeypatch):
    pd.DataFrame({"y": y}).to_parquet("table")
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(eils.FileError, match=r"the extra \[parquet\]"):
        eils.load("table", response="y")


def pipe(monkeypatch, content):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(content)))


@pytest.mark.parametrize("pack", [bytes, gzip.compress, lzma.compress, bz2.compress])
def test_compressed_files_and_standard_input(pack, monkeypatch):
    for content in (TEXT, pd.read_csv(io.BytesIO(TEXT)).to_parquet()):
        Path("table").write_bytes(pack(content))
        pipe(monkeypatch, pack(content))
        assert eils.load("table", response="y").b.tolist() == eils.load("-", response="y").b.tolist() == y
    with pytest.raises(eils.FileError, match="Standard input is empty"):
        eils.load("-", response="y")

    monkeypatch.setattr(formats, "MOST_TEXT_BYTES", 1000)
    pipe(monkeypatch, pack(TEXT * 100))
    with pytest.raises(eils.LimitError):
        eils.load("-", response="y")


def test_variables_of_standard_input(eils_command, monkeypatch):
    pipe(monkeypatch, b'{"X": [1, 2], "v": [2, 4]}')
    assert eils_command("solve", "--A=-:X", "--b=-:v").status == 0
    np.savez("problem.npz", A=y, b=y)
    pipe(monkeypatch, Path("problem.npz").read_bytes())
    assert "give its name" in eils_command("solve", "-").err


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (gzip.compress(b"X\n\0\0\0\3\0\4", mtime=0), "R's format .rds"),
        (lzma.compress(b"RDX3\nX\n\0\0\0\3"), "R's format .RData"),
        (b"\x28\xb5\x2f\xfd\0\0", "zstd"),
        (b"CDF\x01\0\0", "netCDF"),
        (b"%PDF-1.7\n1 0 obj\n", "PDF"),
        (b"\x89PNG\r\n\x1a\n\0", "an image"),
        (b"$FL2@(#) SPSS", "SPSS"),
    ],
)
def test_other_formats_are_named(content, message):
    Path("file").write_bytes(content)
    with pytest.raises(eils.FileError, match=message):
        eils.load("file")


def test_other_formats_as_programs_write_them():
    Path("data.csv").write_bytes(TEXT)
    with zipfile.ZipFile("zip", "w") as archive:
        archive.write("data.csv")
    with tarfile.open("tar", "w:gz") as archive:
        archive.add("data.csv")
    with closing(sqlite3.connect("SQLite")) as database:
        database.execute("create table t (x)")
    pd.read_csv("data.csv").to_stata("Stata")
    for name in ("zip", "tar", "SQLite", "Stata"):
        with pytest.raises(eils.FileError, match=f"{name} is .*{name}"):
            eils.load(name)


@pytest.mark.parametrize("name", ["PAR1", "BZh9", "CDF", "ORC", "X"])
def test_a_header_is_no_signature(name):
    Path("table").write_bytes(TEXT.replace(b"x", name.encode()))
    assert eils.load("table", response="y").names == (name,)


def test_hdf5_with_a_user_block_links_and_an_empty_dataset():
    with h5py.File("problem.h5", "w", userblock_size=2048) as file:
        file["raw/design"] = [1, 2, 4]
        file["raw/latest"] = h5py.SoftLink("design")
        file["A"] = h5py.SoftLink("/raw/latest")
        file["b"] = y
        file["W"] = h5py.Empty("f8")
        file["loop"] = h5py.SoftLink("/loop")
        file["outside"] = h5py.ExternalLink("other.h5", "/")
        file["far"] = h5py.SoftLink("/outside/b")
    with h5py.File("other.h5", "w") as file:
        file["b"] = y
    assert eils.load("problem.h5").A.ravel().tolist() == [1, 2, 4]
    for name in ("loop", "far"):
        with pytest.raises(eils.FileError, match="of type link"):
            eils.load("problem.h5", b=f"problem.h5:{name}")


def test_hdf5_with_packed_and_missing_values():
    with h5py.File("problem.h5", "w") as file:
        file["A"] = [1, 2, 4]
        file["b"] = np.int16([2, -9999, 6])
        file["b"].attrs.update({"_FillValue": np.int16([-9999]), "scale_factor": 0.5, "add_offset": 10})
    with pytest.raises(eils.FileError, match=r"variable b\[1\] is -9999, which the file marks as a missing value"):
        eils.load("problem.h5")
    assert eils.load("problem.h5", drop_missing=True).b.tolist() == [11, 13]


@pytest.mark.parametrize("name", ["indexed.parquet", "indexed.feather"])
def test_an_index_of_floats_is_left_out_with_a_warning_whose_remedies_work(name):
    save = pd.DataFrame.to_parquet if name.endswith("parquet") else feather.write_feather
    frame = pd.DataFrame({"x": [0.1, 0.2, 0.4], "y": [1.2, 1.4, 1.9]}).set_index("x")
    save(frame, name)
    with pytest.warns(eils.FileWarning, match=r"column 'x' was skipped.*reset_index\(\), or name it in --predictors"):
        assert eils.load(name, response="y", intercept=True).names == ("intercept",)
    assert eils.load(name, response="y", predictors=["x"]).names == ("x",)
    save(frame.reset_index(), name)
    assert eils.load(name, response="y").names == ("x",)
