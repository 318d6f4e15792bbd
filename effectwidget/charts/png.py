"""Rewrite a PNG's chunks. vl-convert compresses for speed, which makes notebooks heavy."""

import zlib
from collections.abc import Iterator

_SIGNATURE = 8  # bytes


def _chunks(png: bytes) -> Iterator[tuple[bytes, bytes]]:
    start = _SIGNATURE
    while start < len(png):
        size = int.from_bytes(png[start : start + 4])
        yield png[start + 4 : start + 8], png[start + 8 : start + 8 + size]
        start += size + 12


def _chunk(kind: bytes, content: bytes) -> bytes:
    return len(content).to_bytes(4) + kind + content + zlib.crc32(kind + content).to_bytes(4)


def width(png: bytes) -> int:
    return int.from_bytes(png[16:20])


def repacked(png: bytes, mark: str = "") -> bytes:
    """Compress the pixels harder. `mark` goes 54 bytes in, where base64 keeps it recognisable."""
    chunks = list(_chunks(png))
    header, *others = (chunk for chunk in chunks if chunk[0] not in (b"IDAT", b"IEND"))
    pixels = b"".join(content for kind, content in chunks if kind == b"IDAT")
    text = [(b"tEXt", b"effectwidget\0" + mark.encode())] if mark else []
    data = (b"IDAT", zlib.compress(zlib.decompress(pixels), 9))
    whole = (header, *text, *others, data, (b"IEND", b""))
    return png[:_SIGNATURE] + b"".join(_chunk(*chunk) for chunk in whole)
