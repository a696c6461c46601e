"""Files are written beside the old ones and then swapped in, so that none is ever half written."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from os import PathLike
from pathlib import Path
from typing import IO, Any
from uuid import uuid4


class Replacement:
    """Files that belong together. None is replaced until the ``with`` block has written them all.

    An `OSError` names the file that was being written, and not its draft.
    """

    def __init__(self) -> None:
        #: The draft of each file.
        self._drafts: dict[Path, Path] = {}

    def __enter__(self) -> "Replacement":
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        try:
            for target, draft in () if failure else self._drafts.items():
                with _blamed_on(target):
                    draft.replace(target)
        finally:
            for draft in self._drafts.values():
                with suppress(OSError):
                    draft.unlink()

    @contextmanager
    def open(self, path: str | PathLike[str], *, binary: bool = False) -> Iterator[IO[Any]]:
        """Text is UTF-8, with its line ends as they are given."""
        path = Path(path)
        mode: dict[str, Any] = {"mode": "wb"} if binary else _TEXT
        with _blamed_on(path):
            if path.exists() and not path.is_file():  # A device or a pipe has nothing to lose.
                with path.open(**mode) as stream:
                    yield stream
                return
            target = path.resolve()  # A link stays one.
            draft = self._drafts[target] = target.with_name(f".lspc-{uuid4().hex}.part")
            with draft.open(**mode) as stream:
                if target.exists():
                    target.open("ab").close()  # A read-only file is to stay as it is.
                    shutil.copymode(target, draft)
                yield stream
                stream.flush()
                os.fsync(stream.fileno())  # Some file systems only now find that they are full.


_TEXT = {"mode": "w", "encoding": "utf-8", "newline": ""}


@contextmanager
def replacing(path: str | PathLike[str], *, binary: bool = False) -> Iterator[IO[Any]]:
    """A `Replacement` of one file."""
    with Replacement() as files, files.open(path, binary=binary) as stream:
        yield stream


@contextmanager
def _blamed_on(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(path)) from error
