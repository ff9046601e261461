"""Opening a file, and telling its kind from its first bytes."""

import io
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

MAX_BYTES = 4_000_000_000
"""Reading a text file takes memory of about twice its size."""

_KINDS = {
    b"PK\x03\x04": "workbook",
    b"CDF\x01": "netcdf",
    b"CDF\x02": "netcdf",
    b"CDF\x05": "netcdf",
    b"\x89HDF": "netcdf",
}
_UNREAD = {
    b"\xd0\xcf\x11\xe0": "an old Excel workbook: save it as xlsx or CSV",
    b"\x1f\x8b": "compressed: unpack it",
}


def is_path(source: Any) -> bool:
    """Whether this names a file."""
    return isinstance(source, str | os.PathLike)


@contextmanager
def naming(source: Any) -> Iterator[None]:
    """Put the file's name, if `source` is one, before any complaint about it."""
    try:
        yield
    except ValueError as error:
        if not is_path(source):
            raise
        raise ValueError(" ".join(f"{os.fspath(source)}: {error}".splitlines())) from None


@contextmanager
def opened(source: Any) -> Iterator[tuple[IO[bytes], str]]:
    """The file, in which one can seek, and its kind: "text", "workbook" or "netcdf"."""
    path = Path(source).expanduser()
    try:
        with path.open("rb") as given:
            file = given if given.seekable() and path.is_file() else _copied(given)
            start = file.read(4)
            for mark, kind in _UNREAD.items():
                if start.startswith(mark):
                    raise ValueError(f"the file is {kind}")
            kind = _KINDS.get(start, "text")
            if kind != "netcdf":  # of which one variable is read
                _check_size(path.stat().st_size)
            yield file, kind
    except OSError as error:
        raise ValueError(f"cannot be read ({error.strerror or error}): check the path") from None


def _copied(pipe: IO[bytes]) -> IO[bytes]:
    copy = io.BytesIO()
    while chunk := pipe.read(2**20):
        copy.write(chunk)
        _check_size(copy.tell())
    copy.seek(0)
    return copy


def _check_size(size: int) -> None:
    if size > MAX_BYTES:
        raise ValueError(
            f"the file holds more than the limit of {MAX_BYTES // 10**6} MB: "
            "split it, or load it yourself and pass a DataFrame"
        )
