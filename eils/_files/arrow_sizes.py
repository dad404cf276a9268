"""How large a file in Arrow's IPC format, which Feather is, becomes when it is unpacked.

pyarrow tells that only by unpacking it, so the sizes are read here. The file is a sequence of *messages*. Each has a
body of *buffers*, and metadata in the encoding FlatBuffers, where a *record* has numbered fields. The numbers below are
those of Arrow's Message.fbs and File.fbs.
"""

import struct
from collections.abc import Iterator
from types import ModuleType
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:  # pyarrow comes only with an extra.
    from pyarrow import Buffer, Message

_FOOTER_DICTIONARIES = 2
_FOOTER_BATCHES = 3
_MESSAGE_HEADER = 2
_DICTIONARY_BATCH = 1
_BATCH_LENGTH = 0
_BATCH_BUFFERS = 2
_BATCH_COMPRESSION = 3

_BLOCK = struct.Struct("<qi4xq")  # the offset of a message, and the lengths of its metadata and body
_BUFFER = struct.Struct("<qq")  # the offset of a buffer in the body, and its length
_END = struct.Struct("<i6s")  # the length of the footer, and the signature


class UnpackedSize(NamedTuple):
    """The size of a table in memory."""

    row_count: int
    byte_count: int


class _Record(NamedTuple):
    """A record of FlatBuffers, which starts at this offset of the content."""

    content: bytes
    start: int

    @staticmethod
    def at_pointer(content: bytes, offset: int = 0) -> "_Record":
        """The record that the pointer at this offset leads to. The one at 0 leads to the outermost."""
        return _Record(content, offset + _integer("<I", content, offset))

    def offset_of(self, field: int) -> int | None:
        """Where the field lies in the content; None if it is left out."""
        directory = self.start - _integer("<i", self.content, self.start)
        slot = 4 + 2 * field  # The directory starts with two lengths, and then has two bytes for each field.
        if slot >= _integer("<H", self.content, directory):
            return None
        distance = _integer("<H", self.content, directory + slot)
        return self.start + distance if distance else None

    def record(self, field: int) -> "_Record":
        """The record that the field points to."""
        offset = self.offset_of(field)
        if offset is None:
            raise ValueError("its metadata are incomplete")
        return _Record.at_pointer(self.content, offset)

    def items(self, field: int, layout: struct.Struct) -> Iterator[tuple[int, ...]]:
        """The items of the vector that the field points to."""
        if self.offset_of(field) is None:
            return
        vector = self.record(field).start
        first = vector + 4  # A vector starts with its length.
        end = first + layout.size * _integer("<I", self.content, vector)
        yield from layout.iter_unpack(self.content[first:end])


def _integer(layout: str, content: "bytes | Buffer", offset: int) -> int:
    """The integer of this layout at this offset."""
    return struct.unpack_from(layout, content, offset)[0]


def _messages_of_file(pyarrow: ModuleType, content: "Buffer") -> Iterator["Message"]:
    """The messages that the footer of a file lists."""
    footer_end = len(content) - _END.size
    footer_length, signature = _END.unpack_from(content, footer_end)
    if signature != b"ARROW1":
        raise ValueError("its end is missing")
    footer = _Record.at_pointer(content[footer_end - footer_length : footer_end].to_pybytes())
    for field in (_FOOTER_DICTIONARIES, _FOOTER_BATCHES):
        for offset, _, _ in footer.items(field, _BLOCK):
            yield pyarrow.ipc.read_message(content[offset:])


def _unpacked_bytes(batch: _Record, body: "Buffer") -> int:
    """The bytes of the buffers of one batch of rows, once they are unpacked."""
    is_compressed = batch.offset_of(_BATCH_COMPRESSION) is not None
    byte_count = 0
    for offset, length in batch.items(_BATCH_BUFFERS, _BUFFER):
        if is_compressed and length > 0:  # It starts with its unpacked length, or with −1 if it was left as it is.
            length = max(length, _integer("<q", body, offset))
        byte_count += max(length, 0)
    return byte_count


def unpacked_size(pyarrow: ModuleType, content: "Buffer", is_stream: bool) -> UnpackedSize:
    """The size of the table in the content. A stream is a file without a footer."""
    messages = pyarrow.ipc.MessageReader.open_stream(content) if is_stream else _messages_of_file(pyarrow, content)
    row_count = 0
    byte_count = 0
    for message in messages:
        if message.type == "schema":
            continue
        batch = _Record.at_pointer(message.metadata.to_pybytes()).record(_MESSAGE_HEADER)
        if message.type == "dictionary":
            batch = batch.record(_DICTIONARY_BATCH)
        elif (length_offset := batch.offset_of(_BATCH_LENGTH)) is not None:
            row_count += _integer("<q", batch.content, length_offset)
        byte_count += _unpacked_bytes(batch, message.body)
    return UnpackedSize(row_count, byte_count)
