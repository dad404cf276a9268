"""The formats that eils knows but does not read. A sound file in one is refused by name, with a way to convert it."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from .._support.errors import FileError
from .._support.wording import listed


class _Format(NamedTuple):
    """A format, and what to do with a file in it."""

    signature: bytes  # a regular expression for the start of the file
    description: str  # It follows the word "is".
    remedy: str


_UNPACK = "Unpack it first; eils reads gzip, xz and bzip2"
_AS_CSV = "Export the table as CSV"

_FORMATS = (
    _Format(rb"Octave-1-", "in Octave's binary format", "Save it with save -v7 or save -text"),
    _Format(rb"\xd0\xcf\x11\xe0", "in an old or encrypted Excel format", "Save it as .xlsx or CSV"),
    _Format(
        rb"\x80[\x04\x05]\x95|\x80[\x02\x03][c\]}(]", "a pickle, which eils never loads", "Save it with numpy.savez"
    ),
    _Format(rb"X\n\0\0\0[\x02\x03]", "in R's format .rds", 'In R, run write.csv(readRDS(FILE), "data.csv")'),
    _Format(rb"RD[XAB][23]\n[XAB]\n", "in R's format .RData", "In R, load it and save the table with write.csv"),
    _Format(rb"SQLite format 3\0", "an SQLite database", 'Run sqlite3 -header -csv FILE "select * from TABLE"'),
    _Format(rb".{8}DUCK.\0", "a DuckDB database", "Export the table with COPY, as Parquet or CSV"),
    _Format(rb"<stata_dta>|[\x6e-\x73][\x01\x02]\x01", "in Stata's format", "In Stata, run export delimited"),
    _Format(rb"\$FL[23]@\(#\)", "in the format of SPSS", "In SPSS, save it as CSV"),
    _Format(rb"\0{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}", "in a format of SAS", "Save it as CSV, with PROC EXPORT"),
    _Format(rb"CDF[\x01\x02\x05]", "in the classic format of netCDF", "Convert it with nccopy -k nc4"),
    _Format(rb"\x0e\x03\x13\x01", "in the format HDF4", "Convert it with h4toh5"),
    _Format(rb"SIMPLE  = {20}T", "in the format FITS", _AS_CSV),
    _Format(rb"FEA1\0", "in version 1 of Feather", "Save it in version 2, or as Parquet"),
    _Format(rb"ORC[\0-\x08\x0e-\x1f]|ORC\n[\0-\x08]", "in the format ORC", "Save it as Parquet or CSV"),
    _Format(rb"Obj\x01", "in the format Avro", "Save it as Parquet or CSV"),
    _Format(rb"\x28\xb5\x2f\xfd", "compressed with zstd", _UNPACK),
    _Format(rb"\x04\x22\x4d\x18", "compressed with LZ4", _UNPACK),
    _Format(rb"7z\xbc\xaf\x27\x1c", "a 7-Zip archive", _UNPACK),
    _Format(rb"Rar!\x1a\x07", "a RAR archive", _UNPACK),
    _Format(rb".{257}ustar(\0|  \0)", "a tar archive", "Unpack it, and give the file that holds the data"),
    _Format(rb"%PDF-\d", "a PDF document", "Copy the table into a spreadsheet, and save that as .xlsx or CSV"),
    _Format(
        rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0[^\0].\0\0|MM\0\*|RIFF.{4}WEBP",
        "an image",
        "Give the numbers themselves, as CSV",
    ),
    _Format(rb"(?i:(\xef\xbb\xbf)?\s*<(!doctype html|html|\?xml))", "a web page or XML", _AS_CSV),
)


def refuse_other_format(head: bytes, name: str) -> None:
    """Refuse the file ``name`` if its first bytes are those of a format that is not read."""
    for other in _FORMATS:
        if re.match(other.signature, head, re.DOTALL):
            raise FileError(f"{name} is {other.description}. {other.remedy}.")


def refuse_other_zip(members: Sequence[str], name: str) -> None:
    """Refuse a zip file with these members, which is no .xlsx workbook, unless it may be an .npz file."""
    if "content.xml" in members or "xl/workbook.bin" in members:
        raise FileError(f"{name} is an OpenDocument or binary Excel file. Save it as .xlsx or CSV.")
    if "[Content_Types].xml" in members:
        raise FileError(f"{name} is an Office document, but no workbook. Save its table as .xlsx or CSV.")
    files = [member for member in members if not member.endswith("/")]
    if files and not any(file.endswith(".npy") for file in files):
        contents = listed([repr(file) for file in files])
        raise FileError(f"{name} is a zip archive of {contents}. Unpack it, and give the file that holds the data.")
