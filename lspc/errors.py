"""Every failure that lspc reports, each with the exit code that the command line gives it."""

from collections.abc import Iterable
from dataclasses import dataclass

_MOST_FINDINGS_SHOWN = 50
_LONGEST_VALUE_SHOWN = 60


@dataclass(frozen=True)
class Finding:
    """One thing that is wrong with the input, and where it is.

    ``row`` is a line number in a file, or the id of something stored.

    >>> print(Finding("is not a number", "buses.csv", 4, "demand_mw", "n/a"))
    buses.csv, line 4, column demand_mw: 'n/a' is not a number
    """

    message: str
    source: str | None = None
    row: int | str | None = None
    column: str | None = None
    value: object = None

    def __str__(self) -> str:
        place = [self.source] if self.source else []
        if self.row is not None:
            place.append(f"line {self.row}" if isinstance(self.row, int) else f"id {self.row!r}")
        if self.column:
            place.append(f"column {self.column}")
        value = "" if self.value is None else repr(self.value)
        if len(value) > _LONGEST_VALUE_SHOWN:
            value = value[:_LONGEST_VALUE_SHOWN] + "..."
        return ": ".join(filter(None, [", ".join(place), f"{value} {self.message}".strip()]))


class LspcError(Exception):
    """A failure whose message is meant for the user."""

    exit_code = 2


class InputError(LspcError, ValueError):
    """The input cannot be used. ``findings`` holds everything that was found wrong with it."""

    def __init__(self, findings: str | Finding | Iterable[Finding]) -> None:
        if isinstance(findings, str):
            findings = Finding(findings)
        self.findings = (findings,) if isinstance(findings, Finding) else tuple(findings)
        super().__init__(self.findings)

    def __str__(self) -> str:
        if len(self.findings) == 1:
            return str(self.findings[0])
        lines = [str(finding) for finding in self.findings[:_MOST_FINDINGS_SHOWN]]
        if hidden := len(self.findings) - len(lines):
            lines.append(f"and {hidden} more")
        return "\n  ".join([f"{len(self.findings)} problems:", *lines])


class SolverError(LspcError):
    """The solver failed, so there is no plan and no proof that none exists."""

    exit_code = 1


class DatabaseError(LspcError):
    """Neo4j could not be fetched, started, reached or written to."""

    exit_code = 3


def listed(names: Iterable[object], most: int = 8) -> str:
    """For a message: the first few names, and how many more there are.

    >>> listed(range(10))
    '0, 1, 2, 3, 4, 5, 6, 7 and 2 more'
    """
    names = list(names)
    shown, hidden = ", ".join(map(str, names[:most])), len(names) - most
    return f"{shown} and {hidden:,} more" if hidden > 0 else shown
