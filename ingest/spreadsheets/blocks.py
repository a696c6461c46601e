"""A CSV file that needs only splitting, kept as columns of text with no object for each cell."""

import csv
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

_BREAK = ord("\n")


@dataclass(frozen=True)
class Column(Sequence[str]):
    """Cells, each of which stands between two line breaks in the ``text``."""

    text: str
    size: int

    @cached_property
    def cells(self) -> list[str]:
        return self.text.split("\n")[1:-1]

    def __len__(self) -> int:
        return self.size

    def __iter__(self) -> Iterator[str]:
        return iter(self.cells)

    def __contains__(self, cell: object) -> bool:
        return f"\n{cell}\n" in self.text

    def __getitem__(self, at: Any) -> Any:
        if not isinstance(at, slice):
            return self.text.split("\n", at + 2)[at + 1] if at >= 0 else self.cells[at]
        start, stop, _ = at.indices(self.size)
        if stop < self.size:
            return self.text.split("\n", stop + 1)[start + 1 : stop + 1]
        return Column("\n" + self.text.split("\n", start + 1)[-1], self.size - start)


@dataclass(frozen=True)
class Block(Sequence[tuple[int, Sequence[object]]]):
    """Rows of one width on successive lines, each with its line number."""

    lines: range
    columns: list[Sequence[str]]

    def __len__(self) -> int:
        return len(self.lines)

    def __iter__(self) -> Iterator[tuple[int, list[str]]]:
        return zip(self.lines, map(list, zip(*self.columns, strict=True)), strict=True)

    def __getitem__(self, at: Any) -> Any:
        lines, cells = self.lines[at], [column[at] for column in self.columns]
        return Block(lines, cells) if isinstance(at, slice) else (lines, cells)


def block_of(text: str, separator: str) -> Block | None:
    """The rows, unless the text has quotes, padding, or rows that are uneven or may be empty."""
    text = "\n" + text.replace("\r\n", "\n").rstrip("\n") + "\n"
    if separator == " " or any(mark in text for mark in ('"', "\r", f"\n{separator}")):
        return None
    if " " in text and ("\n " in text or f"{separator} " in text):
        return None
    data = np.frombuffer(text.encode(errors="surrogatepass"), np.uint8).copy()
    edges = np.flatnonzero((data == _BREAK) | (data == ord(separator)))
    widths, lengths = np.diff(np.flatnonzero(data[edges] == _BREAK)), np.diff(edges)
    if np.ptp(widths) or lengths.max() > csv.field_size_limit():
        return None
    firsts = data[edges[: -1 : widths[0]] + 1]
    data[edges] = _BREAK
    starts, lengths = (a.reshape(len(widths), -1).T for a in (edges[:-1], lengths))
    columns: list[Sequence[str]] = [
        Column(_gathered(data, *cells).decode(errors="surrogatepass") + "\n", len(widths))
        for cells in zip(starts, lengths, strict=True)
    ]
    is_filled = ((firsts > ord(" ")) & (firsts < 0x80)).all() or all(map(str.strip, columns[0]))
    return Block(range(1, len(widths) + 1), columns) if is_filled else None


def _gathered(data: Any, starts: Any, lengths: Any) -> bytes:
    """These stretches of the data, one after another."""
    shifts = np.repeat(starts - (np.cumsum(lengths) - lengths), lengths)
    return bytes(data[shifts + np.arange(len(shifts))])
