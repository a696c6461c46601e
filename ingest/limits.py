"""Sizes past which input is refused at once. Each is far above the largest real grid."""

from pathlib import Path
from zipfile import BadZipFile, ZipFile

from lspc.errors import Finding, InputError

MOST_FILE_BYTES = 500_000_000
MOST_UNPACKED_BYTES = 1_000_000_000
MOST_ROWS = 2_000_000
MOST_CELLS = 50_000_000
MOST_NESTING = 32
#: Of a MATPOWER file, outside its rows of plain numbers.
MOST_TOKENS = 10_000_000
#: What the statements of a MATPOWER file may do in all, so that a short file cannot run for long.
MOST_COMPUTED_CELLS = 200_000_000


def check_file(path: Path) -> None:
    """Refuse what is not an ordinary file, such as a pipe that never ends, and what is too big."""
    if not path.is_file():
        raise InputError(Finding("is not a file" if path.exists() else "does not exist", str(path)))
    if path.stat().st_size > MOST_FILE_BYTES:
        raise InputError(past_limit(MOST_FILE_BYTES, "bytes", str(path)))


def check_workbook(path: Path) -> None:
    """Refuse a workbook that unpacks to too much. No member can outgrow the size that it states."""
    check_file(path)
    try:
        with ZipFile(path) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
    except (BadZipFile, NotImplementedError, ValueError) as error:
        message = "is not an .xlsx workbook, or has a password: save it again as .xlsx or CSV"
        raise InputError(Finding(message, str(path))) from error
    if unpacked > MOST_UNPACKED_BYTES:
        raise InputError(past_limit(MOST_UNPACKED_BYTES, "bytes when unpacked", str(path)))


def past_limit(limit: int, what: str, source: str, line: int | None = None) -> Finding:
    return Finding(f"is past the limit of {limit:,} {what}", source, line)
