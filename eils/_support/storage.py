"""Atomic writes, bounded reads, and the envelope of every versioned JSON format."""

import json
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO, TypeAlias

from .errors import FileError, InputError, LimitError

PathLike: TypeAlias = str | os.PathLike[str]

MOST_JSON_BYTES = 2**29


def as_path(path: Any) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"A file name was expected, not a {type(path).__name__}. Pass a str or a Path.")
    return Path(path)


def check_target(path: PathLike, overwrite: bool) -> Path:
    """Refuse a file that could not or must not be written, before any work is spent on its content."""
    target = as_path(path)
    try:
        if target.exists() and not target.is_file():
            raise FileError(f"{target} is a folder or a device. Give the name of a file.")
        if os.path.lexists(target) and not overwrite:
            raise FileError(
                f"{target} exists already. Choose another name, or allow overwriting (--force, overwrite=True)."
            )
        if not target.parent.is_dir():
            raise FileError(f"{target} cannot be written: its folder does not exist. Create the folder first.")
    except OSError as error:
        raise _unwritable(target, error) from None
    return target


def _unwritable(path: Path, error: OSError) -> FileError:
    return FileError(f"{path} cannot be written: {error.strerror or error}. Choose another name or place.")


@contextmanager
def writing(path: PathLike, overwrite: bool) -> Iterator[BinaryIO]:
    """A stream whose content appears under the name whole or not at all."""
    target = check_target(path, overwrite).resolve()
    scratch = target.with_name(f".{secrets.token_hex(8)}.tmp")
    try:
        with scratch.open("xb") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        if check_target(path, overwrite).exists():
            scratch.chmod(target.stat().st_mode)
        scratch.replace(target)
    except OSError as error:
        raise _unwritable(as_path(path), error) from None
    finally:
        scratch.unlink(missing_ok=True)


def write_text(path: PathLike, text: str, overwrite: bool) -> None:
    with writing(path, overwrite) as stream:
        stream.write(text.encode())


@contextmanager
def reading(path: PathLike) -> Iterator[BinaryIO]:
    source = as_path(path)
    try:
        stream = source.open("rb")
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise FileError(f"{source} cannot be read: {cause}. Check the name.") from None
    with stream:
        yield stream


def bounded(stream: Any, name: object, most: int) -> bytes:
    """All of a stream that may be compressed or endless."""
    chunks, total = [], 0
    while chunk := stream.read(2**22):
        total += len(chunk)
        if total > most:
            raise too_long(name, most)
        chunks.append(chunk)
    return b"".join(chunks)


def too_long(name: object, most: int) -> LimitError:
    return LimitError(
        f"{name} holds more than {most // 2**20} MiB of text, which is the limit. "
        "Split it, or store a problem as .npz or .mat."
    )


def read_bytes(path: PathLike, most: int) -> bytes:
    with reading(path) as stream:
        if (size := os.fstat(stream.fileno()).st_size) > most:
            raise too_long(path, most)
        return stream.read(size) + bounded(stream, path, most - size)  # A pipe has no size.


def parse_json(text: str | bytes, name: object, **options: Any) -> Any:
    def no_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for key, value in pairs:
            if key in found:
                raise FileError(f"{name} gives {key!r} twice. Remove one of them.")
            found[key] = value
        return found

    try:
        return json.loads(text, object_pairs_hook=no_repeats, **options)
    except FileError:
        raise
    except json.JSONDecodeError as error:
        cause = f"{error.msg} at line {error.lineno}, column {error.colno}"
    except (ValueError, RecursionError):
        cause = "it is not text, or is nested too deeply"
    raise FileError(f"{name} is damaged or is not JSON: {cause}. Restore it or write it again.")


def check_version(found: Any, name: object, newest: int) -> None:
    if type(found) is not int or found < 1:
        raise FileError(f"{name} is damaged: its version is {found!r}. Restore it or write it again.")
    if found > newest:
        raise FileError(f"{name} has format version {found}, and this release reads up to {newest}. Upgrade eils.")


def read_versioned(path: PathLike, form: str, newest: int) -> dict[str, Any]:
    return parse_versioned(read_bytes(path, MOST_JSON_BYTES), path, form, newest)


def parse_versioned(text: bytes, path: PathLike, form: str, newest: int) -> dict[str, Any]:
    content = parse_json(text, path)
    if not isinstance(content, dict) or content.get("format") != form:
        raise FileError(f"{path} is not an {form} file. Check the name.")
    check_version(content.get("version"), path, newest)
    return content
