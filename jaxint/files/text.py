"""Reading text as editors and spreadsheets save it, and writing files whole or not at all."""

import codecs
import contextlib
import os
import re
import stat
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from jaxint.files.limits import MOST_BYTES
from jaxint.parameters.errors import Fault, InputError, warn

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_PACKED = re.compile(
    rb"(?P<gzip>\x1f\x8b)|(?P<bzip2>BZh\d1AY&SY)|(?P<xz>\xfd7zXZ)|(?P<zstd>\x28\xb5\x2f\xfd)"
    rb"|(?P<zip>PK\x03\x04)|(?P<rar>Rar!\x1a)"
)
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding=["'](?!utf)([\w-]+)""", re.IGNORECASE)
# Western text has no whole words of high bytes.
_OTHER_SCRIPT = re.compile(rb"[\x80-\xff]{4}")
_OTHER_PAGES = [
    "cp1251",
    "cp1253",
    "cp1255",
    "cp1256",
    "cp874",
    "cp932",
    "gb18030",
    "cp949",
    "cp950",
]
_SAMPLE_BYTES = 50_000
# Fixed-width exports fill a field with NULs.
_PADDING = re.compile(r'(?<!\0)\0{1,255}+(?=[,;\t|"\r\n])')
_FENCE = re.compile(r"\s*+(```\w*+ *+)\n")


class Decoded(NamedTuple):
    """Every kind of line end is a newline. `guess` names the code page, if it had to be guessed."""

    text: str
    guess: str = ""


def read_bytes(path: Path, most_bytes: int = MOST_BYTES) -> bytes:
    try:
        with path.open("rb") as file:
            # A pipe states no size.
            size = os.fstat(file.fileno()).st_size
            data = b"" if size > most_bytes else file.read(-1 if size else most_bytes + 1)
    except FileNotFoundError:
        raise InputError(Fault(str(path), "no such file.")) from None
    except (OSError, ValueError) as error:
        raise InputError(Fault(str(path), f"cannot be read: {_reason(error)}.")) from None
    if max(size, len(data)) > most_bytes:
        raise InputError(Fault(str(path), f"it is over the limit of {most_bytes / 1e6:g} MB."))
    return data


def read_text(path: Path, most_bytes: int = MOST_BYTES) -> str:
    return decoded(read_bytes(path, most_bytes), path).text


def decoded(data: bytes, path: Path, encoding: object = None) -> Decoded:
    """A byte-order mark outranks `encoding`."""
    if packed := _PACKED.match(data):
        raise InputError(Fault(str(path), f"it is packed as {packed.lastgroup}. Unpack it first."))
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), encoding)
    if encoding is None and data[:2].count(0) == 1:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    if encoding is None and (declared := _DECLARED.match(data)):
        encoding = declared[1].decode()
    try:
        text, guess = data.decode(str(encoding or "utf-8")), ""
    except (LookupError, ValueError):
        if encoding is not None:
            raise InputError(Fault(str(path), f"not a text file in encoding {encoding}.")) from None
        text = data.decode(guess := _code_page(data), errors="replace")
    if "\0" in text:
        if "\0" in (text := _PADDING.sub("", text)):
            raise InputError(Fault(str(path), "not a text file. Save it as UTF-8 text."))
        warn(str(path), "NUL characters at the ends of fields are left out.")
    # Joined files keep their marks, and DOS ends a file with Ctrl-Z.
    text = text.replace("\ufeff", "").rstrip("\x1a")
    return Decoded(_unfenced(text.replace("\r\n", "\n").replace("\r", "\n")), guess)


def _unfenced(text: str) -> str:
    """Without the Markdown code fence that it was copied with. Lines keep their numbers."""
    if (fence := _FENCE.match(text)) is None:
        return text
    return text[: fence.start(1)] + text[fence.end(1) :].rstrip().removesuffix("```")


def _code_page(data: bytes) -> str:
    if not _OTHER_SCRIPT.search(data, endpos=_SAMPLE_BYTES):
        return "cp1252"
    from charset_normalizer import from_bytes

    sample = data[: data.find(b"\n", _SAMPLE_BYTES, 2 * _SAMPLE_BYTES) % (len(data) + 1)]
    best = from_bytes(sample[: 2 * _SAMPLE_BYTES], cp_isolation=_OTHER_PAGES).best()
    return "cp1252" if best is None else best.encoding


def check_writable(path: Path) -> None:
    """Raises now the `InputError` that `written_whole` would raise later. It leaves nothing behind.

    Only a disk that fills up meanwhile cannot be foreseen.
    """
    with _temporary_for(path) as temporary:
        _status_of_replaced(path)
        # Folders that are missing will be made in the nearest one that exists.
        folder = next(parent for parent in temporary.absolute().parents if parent.exists())
        with tempfile.TemporaryDirectory(prefix=".", dir=folder) as trial:
            Path(trial, temporary.name).write_bytes(b"\n")


@contextlib.contextmanager
def written_whole(path: Path) -> Iterator[Path]:
    """Gives a temporary name to write to, and renames it to `path` once that has gone well.

    A file that is replaced keeps its permissions, and one that is read-only is refused.
    """
    with _temporary_for(path) as temporary:
        old = _status_of_replaced(path)
        path.parent.mkdir(parents=True, exist_ok=True)
        if old is not None:
            # The old file may be private, so nobody else may read the new one meanwhile.
            temporary.touch(mode=0o600)
        yield temporary
        # Without this, a power cut could leave the new name on an empty file.
        with temporary.open("r+b") as file:
            os.fsync(file.fileno())
        if old is not None:
            # Windows has no groups, and a user may be in none that the file had.
            with contextlib.suppress(AttributeError, OSError):
                os.chown(temporary, -1, old.st_gid)
            temporary.chmod(stat.S_IMODE(old.st_mode))
        temporary.replace(path)


@contextlib.contextmanager
def _temporary_for(path: Path) -> Iterator[Path]:
    temporary = path.parent / f".{path.name}.{os.getpid()}.part"
    try:
        yield temporary
    except OSError as error:
        raise InputError(Fault(str(path), f"cannot be written: {_reason(error)}.")) from None
    finally:
        with contextlib.suppress(OSError):
            temporary.unlink()


def _status_of_replaced(path: Path) -> os.stat_result | None:
    """Renaming would replace even a read-only file or a device, so those are refused here."""
    try:
        status = path.stat()
    except FileNotFoundError:
        return None
    if not stat.S_ISREG(status.st_mode):
        raise OSError("it is a folder" if path.is_dir() else "it is a device or a pipe")
    if not (status.st_mode & 0o222 and os.access(path, os.W_OK)):
        raise OSError("it is read-only")
    return status


def _reason(error: Exception) -> str:
    number = getattr(error, "errno", None)
    return (os.strerror(number) if number else str(error)).lower()


def write_text(path: Path, text: str) -> None:
    with written_whole(path) as temporary:
        temporary.write_text(text, encoding="utf-8", errors="replace")
