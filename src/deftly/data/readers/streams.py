"""The bytes of a file, whether plain, compressed or inside a zip archive."""

import bz2
import gzip
import lzma
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from fnmatch import fnmatch
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, Any

from deftly.data.readers.limits import FREE_EXPANSION_BYTES, MAX_ARCHIVE_MEMBERS, MAX_EXPANSION
from deftly.data.storage.partitions import shown_name
from deftly.errors import InputError
from deftly.words.codes import composed

_COMPRESSIONS: dict[bytes, tuple[str, Callable[..., Any]]] = {
    b"\x1f\x8b": ("gzip", gzip.open),
    **{b"BZh%d" % level: ("bzip2", bz2.open) for level in range(1, 10)},
    b"\xfd7zXZ": ("xz", lzma.open),
}
_DATA_SUFFIXES = (".csv", ".tsv", ".tab", ".dat", ".dta", ".sav", ".xpt", ".sas7bdat", ".parquet", ".xlsx")
_RARER_SUFFIXES = (".txt", ".asc", ".json", ".rds", ".rda", ".rdata", ".xls", ".zsav", ".por")
"""These are data only in an archive that has none of the others."""
_ZIP_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA)
_DEFLATE64 = 9
_DAMAGE = (EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, OSError, RuntimeError)


@dataclass(frozen=True)
class Stream:
    """Bytes that can be read from the start any number of times."""

    name: str
    path: Path
    opener: Callable[[], Any]
    packing: str | None = None

    @property
    def suffix(self) -> str:
        """The extension that tells the format, in lower case."""
        name = self.name.lower().strip().removesuffix(".gz").removesuffix(".bz2").removesuffix(".xz")
        return PurePosixPath(name).suffix

    def blocks(self, size: int) -> Iterator[bytes]:
        """The bytes, `size` at a time."""
        total = 0
        try:
            with self.opener() as file:
                while block := file.read(size):
                    total += len(block)
                    if self.packing:
                        check_expansion(self.path, total)
                    yield block
        except _DAMAGE as error:
            raise damaged(self.name, error) from None

    def head(self, size: int) -> bytes:
        """The first bytes."""
        return next(self.blocks(size), b"")

    @contextmanager
    def on_disk(self) -> Iterator[Path]:
        """A plain file that holds the bytes, for readers that must seek."""
        if not self.packing:
            yield self.path
            return
        folder = Path(tempfile.mkdtemp(prefix="deftly-"))
        try:
            with (folder / f"data{self.suffix}").open("wb") as file:
                file.writelines(self.blocks(1 << 22))
            yield folder / f"data{self.suffix}"
        finally:
            shutil.rmtree(folder)


def streams_in(path: Path, members: str | None = None) -> list[Stream]:
    """The file's one stream, or a zip archive's data files in order of name."""
    plain = Stream(shown_name(path), path, partial(path.open, "rb"))
    start = plain.head(8)
    for magic, (packing, opener) in _COMPRESSIONS.items():
        if start.startswith(magic):
            return [Stream(plain.name, path, partial(opener, path), packing)]
    if not start.startswith(b"PK\x03\x04"):
        return [plain]
    try:
        with zipfile.ZipFile(path) as archive:
            entries = archive.infolist()
    except _DAMAGE as error:
        raise damaged(path.name, error) from None
    if len(entries) > MAX_ARCHIVE_MEMBERS:
        raise InputError(f"{path.name} holds over {MAX_ARCHIVE_MEMBERS:,} files. Unpack those that you need.")
    check_expansion(path, sum(entry.file_size for entry in entries))
    names = sorted({entry.filename for entry in entries if not entry.is_dir()})
    if "[Content_Types].xml" in names or "mimetype" in names:
        return [plain]  # a workbook
    chosen = _data_members(path, names, members)
    for entry in entries:
        if entry.filename in chosen:
            _check_readable(path, entry)
    return [Stream(f"{path.name}:{name}", path, partial(_member, path, name), "zip") for name in chosen]


def check_expansion(path: Path, unpacked: int) -> None:
    """Refuse an archive that unpacks to far more than any real data would."""
    if unpacked > FREE_EXPANSION_BYTES and unpacked > MAX_EXPANSION * path.stat().st_size:
        raise InputError(
            f"{path.name} unpacks to over {MAX_EXPANSION} times its size. "
            "If it really is survey data, unpack it yourself and list the result."
        )


def damaged(name: str, error: Exception) -> InputError:
    """The message for a file that its own format's reader gives up on."""
    cause = getattr(error, "strerror", None) or str(error).rstrip(".")
    return InputError(f"{name} cannot be read ({cause}). If it is cut off or damaged, download or copy it again.")


def _check_readable(path: Path, entry: zipfile.ZipInfo) -> None:
    if entry.flag_bits & 1:
        cause = "is protected by a password"
    elif entry.compress_type == _DEFLATE64:
        cause = "is packed with Deflate64, as Windows packs large files, and Deftly cannot unpack that"
    elif entry.compress_type not in _ZIP_METHODS:
        cause = f"is packed with zip's method {entry.compress_type}, and Deftly cannot unpack that"
    else:
        return
    raise InputError(f"{path.name}: {entry.filename} {cause}. Unpack it yourself, and list the result.")


def _data_members(path: Path, names: list[str], members: str | None) -> list[str]:
    names = [name for name in names if not name.startswith("__MACOSX") and "/." not in f"/{name}"]
    if members:
        patterns = (composed(members), f"*/{composed(members)}")
        chosen = [name for name in names if any(fnmatch(composed(name), pattern) for pattern in patterns)]
    else:
        plain = {name: name.lower().strip() for name in names}  # a name may end in a space
        kinds = (_DATA_SUFFIXES, *_RARER_SUFFIXES)
        found = (
            [n for n in names if plain[n].endswith(k) and not (k == ".txt" and "readme" in plain[n])] for k in kinds
        )
        chosen = next(filter(None, found), [])
    if not chosen:
        listing = ", ".join(names[:8]) or "nothing"
        raise InputError(f"{path.name} holds no data file, only {listing}. Name one with `format.members`.")
    if len({PurePosixPath(name).suffix.lower() for name in chosen}) > 1 and not members:
        raise InputError(
            f"{path.name} holds data in several formats ({', '.join(chosen[:8])}), which may be copies. "
            "Choose with `format.members`, such as '*.csv'."
        )
    return chosen


@contextmanager
def _member(path: Path, name: str) -> Iterator[IO[bytes]]:
    with zipfile.ZipFile(path) as archive, archive.open(name) as file:
        yield file
