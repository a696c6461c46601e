"""MATLAB text as tokens. Rows of plain numbers, nearly all of a case, skip this and go to numpy."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from lspc.arrays import Floats
from lspc.errors import Finding, InputError
from lspc.ingest import limits

_TOKEN = re.compile(
    r"""
    (?P<space>[^\S\n]+ | \.\.\.[^\n]*\n? | [%\#][^\n]*)
    | (?P<newline>\n)
    | (?P<number>(?:[0-9]+(?:\.(?![*/^']|\.\.)[0-9]*)? | \.[0-9]+)(?:[eEdD][+-]?[0-9]+)?)
    | (?P<name>[A-Za-z]\w*(?:\.[A-Za-z]\w*)*)
    | (?P<text>'(?:[^'\n]|'')*+' | "(?:[^"\n]|"")*+")
    | (?P<symbol>\.[*/^'] | [<>=~!]= | && | \|\| | [-+*/^<>=~!&|:,;()\[\]{}])
    """,
    re.VERBOSE,
)
_PLAIN_LINES = re.compile(r"(?:[-+0-9.eE \t,;]*+(?:%[^\n]*+)?\n)++")
_BLOCK_MARK = re.compile(r"^[ \t]*[%#]([{}])[ \t]*$", re.MULTILINE)
_VALUE_ENDS = ("number", "name", ")", "]", "}", "'", ".'")


class Token(NamedTuple):
    """``kind`` is a symbol itself, or number, name, text, newline, rows or stop."""

    kind: str
    value: Any
    line: int
    after_space: bool = False


def tokens(text: str, source: str) -> list[Token]:
    """All the tokens. The value of a ``rows`` token is a matrix and the line of each row."""
    found = []
    for token in _scan(_without_block_comments(text, source) + "\n", source):
        found.append(token)
        if len(found) > limits.MOST_TOKENS:
            raise InputError(limits.past_limit(limits.MOST_TOKENS, "tokens", source, token.line))
    return found


def _scan(text: str, source: str) -> Iterator[Token]:
    position, line, spaced, last = 0, 1, False, "newline"
    brackets: list[str] = []
    tried_until = 0
    while position < len(text):
        at_row = last == "newline" and brackets[-1:] == ["["] and position >= tried_until
        if at_row and (run := _PLAIN_LINES.match(text, position)):
            tried_until = run.end()
            count = run[0].count("\n")
            if count > limits.MOST_ROWS:
                raise InputError(limits.past_limit(limits.MOST_ROWS, "rows", source, line))
            if rows := _plain_rows(run[0], line):
                yield Token("rows", rows, rows[1][0])
                position, line = run.end(), line + count
                continue
        if text[position] == "'" and last in _VALUE_ENDS and not spaced:
            kind, word = "symbol", "'"
        elif match := _TOKEN.match(text, position):
            kind, word = str(match.lastgroup), match[0]
        else:
            rest = text[position : position + 40].partition("\n")[0]
            raise InputError(Finding("is not understood", source, line, value=rest))
        position += len(word)
        if kind != "space":
            last = word if kind == "symbol" else kind
            yield Token(last, word, line, spaced)
            if last in ("(", "[", "{"):
                brackets.append(last)
            elif last in (")", "]", "}"):
                del brackets[-1:]
        spaced = kind == "space"
        line += word.endswith("\n")
    yield Token("stop", "", line - 1)


def _plain_rows(text: str, first_line: int) -> tuple[Floats, list[int]] | None:
    """None if these lines are more than a rectangle of numbers, as ``1 - 2`` is."""
    if "%" in text:
        text = re.sub(r"%[^\n]*", "", text)
    if "," in text:
        if re.search(r"[,;\n][ \t]*,", "\n" + text):
            return None
        text = text.replace(",", " ")
    rows, lines = [], []
    for line, content in enumerate(text.split("\n"), start=first_line):
        for row in content.split(";"):
            if row and not row.isspace():
                rows.append(row)
                lines.append(line)
    try:
        return (np.loadtxt(rows, ndmin=2, comments=None), lines) if rows else None
    except ValueError:
        return None


def _without_block_comments(text: str, source: str) -> str:
    """Blank ``%{ ... %}``, which nests, and keep the line numbers."""
    if "%{" not in text and "#{" not in text:
        return text
    parts, depth, start = [], 0, 0
    for mark in _BLOCK_MARK.finditer(text):
        if mark[1] == "{":
            if not depth:
                parts.append(text[start : mark.start()])
                start = mark.start()
            depth += 1
        elif depth:
            depth -= 1
            if not depth:
                parts.append("\n" * text.count("\n", start, mark.end()))
                start = mark.end()
    if depth:
        line = text.count("\n", 0, start) + 1
        raise InputError(Finding("this block comment is never closed", source, line))
    return "".join([*parts, text[start:]])
