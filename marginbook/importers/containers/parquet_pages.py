"""What a Parquet file's pages unpack to, from their headers, which polars does not show."""

from typing import IO, Any

from marginbook.importers import limits
from marginbook.importers.source import FileError, Source

# The numbers of the fields in the format's Thrift structures.
_ROW_GROUPS, _COLUMNS, _METADATA = 4, 1, 3
_PACKED_SIZE, _FIRST_DATA_PAGE, _DICTIONARY_PAGE = 7, 9, 11
_PAGE_SIZE, _PAGE_PACKED_SIZE = 2, 3
# The types of Thrift's compact protocol.
_TRUE, _FALSE, _BYTE, _I16, _I32, _I64, _DOUBLE, _BINARY, _LIST, _SET, _MAP, _STRUCT = range(1, 13)


def unpacked_size(source: Source) -> int:
    try:
        with source.opened() as file:
            file.seek(-8, 2)
            file.seek(-8 - int.from_bytes(file.read(4), "little"), 2)
            groups = _value(file, _STRUCT).get(_ROW_GROUPS, [])
            chunks = [column[_METADATA] for group in groups for column in group[_COLUMNS]]
            return sum(_pages_size(file, chunk) for chunk in chunks)
    except (LookupError, TypeError, ValueError, OverflowError):
        raise FileError("its columns cannot be decoded", "Export it again") from None


def _pages_size(file: IO[bytes], chunk: dict[int, Any]) -> int:
    start, size = chunk.get(_DICTIONARY_PAGE) or chunk[_FIRST_DATA_PAGE], 0
    file.seek(start)
    while file.tell() < start + chunk[_PACKED_SIZE]:
        page = _value(file, _STRUCT)
        size += abs(page[_PAGE_SIZE])
        file.seek(abs(page[_PAGE_PACKED_SIZE]), 1)
    return size


def _varint(file: IO[bytes]) -> int:
    number = 0
    for shift in range(0, 70, 7):
        byte = file.read(1)[0]
        number |= (byte & 0x7F) << shift
        if byte < 0x80:
            return number
    raise ValueError


def _value(file: IO[bytes], kind: int, depth: int = 0) -> Any:
    """The next whole number, list or structure. Anything else is passed over."""
    if depth > limits.MAX_NESTING or not 0 < kind <= _STRUCT or kind == _MAP:
        raise ValueError
    if kind in (_I16, _I32, _I64):
        zigzag = _varint(file)
        return (zigzag >> 1) ^ -(zigzag & 1)
    if kind in (_LIST, _SET):
        count, item = divmod(file.read(1)[0], 16)
        item = _BYTE if item in (_TRUE, _FALSE) else item
        return [
            _value(file, item, depth + 1) for _ in range(_varint(file) if count == 15 else count)
        ]
    if kind == _STRUCT:
        fields, number = {}, 0
        while head := file.read(1)[0]:
            number = number + head // 16 if head // 16 else _value(file, _I16)
            fields[number] = _value(file, head % 16, depth + 1)
        return fields
    size = _varint(file) if kind == _BINARY else {_BYTE: 1, _DOUBLE: 8}.get(kind, 0)
    if size:
        file.seek(size - 1, 1)
        if not file.read(1):
            raise ValueError
    return None
