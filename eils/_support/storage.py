"""Writing files whole or not at all, reading them up to a limit of size, and reading the JSON formats of eils.

Each of those formats is a JSON object whose key "format" holds the name of the format, and whose key "version" holds a
whole number from 1. Whatever goes wrong with a file becomes a refusal that names it.
"""

import json
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO, Protocol, TypeAlias

from .errors import FileError, InputError, LimitError

PathLike: TypeAlias = str | os.PathLike[str]
"""The name of a file."""

MOST_JSON_BYTES = 2**29
"""The largest file of a JSON format that is read (512 MiB). All of it has to fit into memory."""

_CHUNK_BYTES = 2**22
"""A stream is read in pieces of this size, so that reading stops soon after a limit is passed."""


class ByteSource(Protocol):
    """Something that bytes can be read from, such as an open file or a decompressor."""

    def read(self, size: int, /) -> bytes: ...


def as_path(path: object) -> Path:
    """The file name as a Path. Anything that is no file name is refused."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"A file name was expected, not a {type(path).__name__}. Pass a str or a Path.")
    return Path(path)


def check_target(path: PathLike, overwrite: bool) -> Path:
    """The path, once it is clear that it can and may be written. So no work is spent on content that has no place."""
    target = as_path(path)
    try:
        if target.exists() and not target.is_file():
            raise FileError(f"{target} is a folder or a device. Give the name of a file.")
        if os.path.lexists(target) and not overwrite:  # A link that leads nowhere takes the name too.
            raise FileError(
                f"{target} exists already. Choose another name, or allow overwriting (--force, overwrite=True)."
            )
        if not target.parent.is_dir():
            raise FileError(f"{target} cannot be written: its folder does not exist. Create the folder first.")
    except OSError as error:
        raise _unwritable(target, error) from None
    return target


def _unwritable(path: Path, error: OSError) -> FileError:
    """The refusal for a file that the operating system does not let us write."""
    return FileError(f"{path} cannot be written: {error.strerror or error}. Choose another name or place.")


@contextmanager
def writing(path: PathLike, overwrite: bool) -> Iterator[BinaryIO]:
    """A stream whose content appears under the name whole or not at all.

    It writes to a scratch file in the same folder, which takes the name at the end. A file that is overwritten passes
    on its permissions.
    """
    target = check_target(path, overwrite).resolve()  # A symbolic link stays, and the file behind it is written.
    scratch = target.with_name(f".{secrets.token_hex(8)}.tmp")
    try:
        with scratch.open("xb") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        check_target(path, overwrite)  # The name may have been taken in the meantime.
        if target.exists():
            scratch.chmod(target.stat().st_mode)
        scratch.replace(target)
    except OSError as error:
        raise _unwritable(as_path(path), error) from None
    finally:
        scratch.unlink(missing_ok=True)


def write_text(path: PathLike, text: str, overwrite: bool) -> None:
    """Write the text in UTF-8, whole or not at all."""
    with writing(path, overwrite) as stream:
        stream.write(text.encode())


@contextmanager
def reading(path: PathLike) -> Iterator[BinaryIO]:
    """A stream of the bytes of the file. A file that cannot be opened is refused."""
    source = as_path(path)
    try:
        stream = source.open("rb")
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise FileError(f"{source} cannot be read: {cause}. Check the name.") from None
    with stream:
        yield stream


def read_bounded(stream: ByteSource, name: object, most: int) -> bytes:
    """All bytes of a stream. The file ``name`` is refused as soon as more than ``most`` bytes have come.

    The bytes are counted as they come, since a pipe or a decompressor does not tell its length beforehand.
    """
    chunks = []
    total = 0
    while chunk := stream.read(_CHUNK_BYTES):
        total += len(chunk)
        if total > most:
            raise too_long(name, most)
        chunks.append(chunk)
    return b"".join(chunks)


def too_long(name: object, most: int) -> LimitError:
    """The refusal for a file that holds more than ``most`` bytes."""
    return LimitError(
        f"{name} holds more than {most // 2**20} MiB of text, which is the limit. "
        "Split it, or store a problem as .npz or .mat."
    )


def read_bytes(path: PathLike, most: int) -> bytes:
    """All bytes of a file, which is refused if it has more than ``most``."""
    with reading(path) as stream:
        size = os.fstat(stream.fileno()).st_size
        if size > most:
            raise too_long(path, most)
        return stream.read(size) + read_bounded(stream, path, most - size)  # A pipe has no size.


def parse_json(text: str | bytes, name: object, **converters: Any) -> Any:
    """The content of the JSON text of the file ``name``. Damaged text is refused, and so is a key that is repeated.

    The converters are the options of `json.loads` for numbers, such as ``parse_float``.
    """

    def without_repeats(pairs: list[tuple[str, object]]) -> dict[str, object]:
        members: dict[str, object] = {}
        for key, value in pairs:
            if key in members:
                raise FileError(f"{name} gives {key!r} twice. Remove one of them.")
            members[key] = value
        return members

    try:
        return json.loads(text, object_pairs_hook=without_repeats, **converters)
    except FileError:  # It is a ValueError too, but has its cause already.
        raise
    except json.JSONDecodeError as error:
        cause = f"{error.msg} at line {error.lineno}, column {error.colno}"
    except (ValueError, RecursionError):
        cause = "it is not text, or is nested too deeply"
    raise FileError(f"{name} is damaged or is not JSON: {cause}. Restore it or write it again.")


def check_version(version: object, name: object, newest: int) -> None:
    """Refuse the file ``name`` unless its version is a whole number from 1 to the newest that this release reads."""
    if type(version) is not int or version < 1:
        raise FileError(f"{name} is damaged: its version is {version!r}. Restore it or write it again.")
    if version > newest:
        raise FileError(f"{name} has format version {version}, and this release reads up to {newest}. Upgrade eils.")


def read_versioned(path: PathLike, form: str, newest: int) -> dict[str, Any]:
    """The content of a file that has to be of the format named ``form``, in a version up to ``newest``."""
    content = parse_json(read_bytes(path, MOST_JSON_BYTES), path)
    if not isinstance(content, dict) or content.get("format") != form:
        raise FileError(f"{path} is not an {form} file. Check the name.")
    check_version(content.get("version"), path, newest)
    return content
