"""Text in any encoding and with any line ending, as UTF-8 chunks that end at the end of a line."""

import codecs
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from deftly.cautions import Caution
from deftly.data.readers.limits import MAX_LINE_BYTES
from deftly.data.readers.streams import Stream
from deftly.errors import InputError
from deftly.numerics.arrays import Integers

CHUNK_BYTES = 1 << 24
HEAD_BYTES = 1 << 18
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
GUESSED = "Windows-1252"


@dataclass(frozen=True)
class Chunk:
    """Whole lines, each ending in a line feed."""

    data: bytes
    first_line: int
    ends: Integers
    """The position of each line feed."""


class Text:
    """A stream of text. `encoding` is what it was read as, which is known for sure only at the end."""

    def __init__(self, stream: Stream, encoding: str | None) -> None:
        self.stream = stream
        start = stream.head(4096)
        marked = next((name for mark, name in _MARKS.items() if start.startswith(mark)), None)
        if start.startswith(codecs.BOM_UTF8):
            marked = "utf-8"
        self._declared = marked or encoding or _unmarked_utf16(start)
        self.encoding = self._declared or "UTF-8"
        self.ends_abruptly = False

    def chunks(self, size: int | None = None) -> Iterator[Chunk]:
        """The text from its start."""
        line, rest = 1, b""
        for block in self._blocks(size or CHUNK_BYTES):
            # A final carriage return waits for the next block, which may start with its line feed.
            cut = max(block.rfind(b"\n"), block.rfind(b"\r", 0, -1)) + 1
            if cut:
                chunk = self._chunk(b"".join((rest, memoryview(block)[:cut])), line)
                line, rest = line + len(chunk.ends), block[cut:]
                yield chunk
            elif len(rest := rest + block) > MAX_LINE_BYTES:
                raise self._too_long(line)
        if rest := rest.rstrip(b"\x1a"):
            self.ends_abruptly = not rest.endswith(b"\r")
            yield self._chunk(rest + b"\n", line)

    def head(self, lines: int) -> list[str]:
        """At least so many lines from the start, unless the text is shorter."""
        found: list[str] = []
        for chunk in self.chunks(HEAD_BYTES):
            found += chunk.data.decode().replace("\r\n", "\n").split("\n")[:-1]
            if len(found) >= lines:
                break
        return found

    def warnings(self, may_end_abruptly: bool = False) -> list[Caution]:
        """What the user should know once the text has been read."""
        found = {}
        if self.encoding == GUESSED:
            found["encoding_guessed"] = (
                f"is not UTF-8, and was read as {GUESSED}. If accents look wrong, set `format.encoding`"
            )
        if self.ends_abruptly and not may_end_abruptly:
            found["no_last_line_break"] = "has no line break after its last line. Make sure that it was not cut off"
        return [Caution(name, f"{self.stream.name} {text}.") for name, text in found.items()]

    def _blocks(self, size: int) -> Iterator[bytes]:
        if not self._declared:
            yield from self.stream.blocks(size)
            return
        decoder = codecs.getincrementaldecoder(self._declared)()
        try:
            for block in self.stream.blocks(size):
                yield decoder.decode(block).encode()
            yield decoder.decode(b"", final=True).encode()
        except UnicodeError:
            raise InputError(
                f"{self.stream.name} is cut off, or is not {self._declared} text. "
                "Copy it again, or set `format.encoding`."
            ) from None

    def _chunk(self, data: bytes, line: int) -> Chunk:
        if not data.isascii():
            data = self._utf8(data.removeprefix(codecs.BOM_UTF8), line)
        ends = _positions(data, b"\n")
        if b"\r" in data and not np.isin(_positions(data, b"\r") + 1, ends).all():
            data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
            ends = _positions(data, b"\n")
        if b"\0" in data:
            line += data.count(b"\n", 0, data.index(b"\0"))
            raise InputError(
                f"{self.stream.name}, line {line:,}: this is not text. The file is damaged, or is in a "
                "format that Deftly does not read. Save it as CSV or Parquet."
            )
        lengths = np.diff(ends, prepend=-1)
        if lengths.max() > MAX_LINE_BYTES:
            raise self._too_long(line + int(lengths.argmax()))
        return Chunk(data, line, ends)

    def _utf8(self, data: bytes, line: int) -> bytes:
        try:
            data.decode()
        except UnicodeDecodeError:
            self.encoding = GUESSED
            return b"\n".join(self._guess(text, line + i) for i, text in enumerate(data.split(b"\n")))
        return data

    def _guess(self, text: bytes, line: int) -> bytes:
        """One line in UTF-8. Lines are taken singly because a file may be pasted together from two."""
        for encoding in ("utf-8", "cp1252"):
            try:
                return text.decode(encoding).encode()
            except UnicodeDecodeError:
                continue
        raise InputError(
            f"{self.stream.name}, line {line:,}: the text is neither UTF-8 nor {GUESSED}. "
            "Name its code page with `format.encoding`."
        )

    def _too_long(self, line: int) -> InputError:
        return InputError(
            f"{self.stream.name}, line {line:,} is over {MAX_LINE_BYTES:,} bytes long. "
            "Save the file with a line for each record."
        )


def _positions(data: bytes, byte: bytes) -> Integers:
    return np.flatnonzero(np.frombuffer(data, np.uint8) == ord(byte))


def _unmarked_utf16(start: bytes) -> str | None:
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) < len(start) / 4 or min(even, odd) > len(start) / 20 or not start:
        return None
    return "utf-16-le" if odd > even else "utf-16-be"
