"""The part of MATLAB that case files use, as a tree: assignments, ``if`` and arithmetic."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from lspc.errors import Finding, InputError
from lspc.ingest import limits
from lspc.ingest.matpower.tokens import Token, tokens

_LEVELS = (
    ("||",),
    ("&&",),
    ("|",),
    ("&",),
    ("<", "<=", ">", ">=", "==", "~=", "!="),
    (":",),
    ("+", "-"),
    ("*", "/", ".*", "./"),
)
_LEVEL_OF = {symbol: level for level, symbols in enumerate(_LEVELS) for symbol in symbols}
_SIGNS = ("+", "-", "~", "!")
_STATEMENT_ENDS = ("newline", ";", ",", "stop")
_BLOCK_ENDS = ("end", "endif", "endfunction", "else", "elseif")


class Node(NamedTuple):
    """A statement or an expression. `Parser` shows what ``value`` and ``parts`` are for a kind."""

    kind: str
    line: int
    value: Any = None
    parts: tuple["Node", ...] = ()


class Parser:
    """Recursive descent. Whatever it does not know raises `InputError` with the line."""

    def __init__(self, text: str, source: str) -> None:
        self._source = source
        self._tokens = tokens(text, source)
        self._at = 0
        self._depth = 0
        self._in_matrix = False

    def function(self) -> Node:
        """The whole file. Its value is the names that it returns, which a script has none of."""
        self._skip_ends()
        outputs = self._header() if self._take_word("function") else []
        body = self._block()
        self._take_word("end", "endfunction")
        self._skip_ends()
        self._expect("stop")
        return Node("function", 1, outputs, body)

    @property
    def _next(self) -> Token:
        return self._tokens[self._at]

    def _take(self, *kinds: str) -> Token | None:
        token = self._next
        if token.kind not in kinds:
            return None
        self._at += token.kind != "stop"
        return token

    def _take_word(self, *words: str) -> Token | None:
        return (
            self._take("name") if self._next.kind == "name" and self._next.value in words else None
        )

    def _expect(self, *kinds: str) -> Token:
        if token := self._take(*kinds):
            return token
        token = self._next
        if token.kind in ("newline", "stop", "rows"):
            raise InputError(Finding("the statement ends too soon", self._source, token.line))
        raise InputError(
            Finding("is not understood here", self._source, token.line, value=token.value)
        )

    def _skip_ends(self) -> None:
        while self._take("newline", ";", ","):
            pass

    @contextmanager
    def _nested(self, in_matrix: bool) -> Iterator[None]:
        outer, self._in_matrix = self._in_matrix, in_matrix
        self._depth += 1
        if self._depth > limits.MOST_NESTING:
            what = "levels of nesting"
            raise InputError(
                limits.past_limit(limits.MOST_NESTING, what, self._source, self._next.line)
            )
        yield
        self._depth -= 1
        self._in_matrix = outer

    def _header(self) -> list[str]:
        outputs = self._names("]") if self._take("[") else [self._expect("name").value]
        self._expect("=")
        # Published cases have names that MATLAB would not accept, such as case36-ne-1.35.
        while self._take("name", "number", "-"):
            pass
        if self._take("("):
            self._names(")")
        self._expect(*_STATEMENT_ENDS)
        return outputs

    def _names(self, closing: str) -> list[str]:
        names = []
        while not self._take(closing):
            names.append(self._expect("name", "~").value)
            self._take(",")
        return names

    def _block(self) -> tuple[Node, ...]:
        statements = []
        self._skip_ends()
        while self._next.kind != "stop" and self._next.value not in _BLOCK_ENDS:
            statements.append(self._statement())
            self._expect(*_STATEMENT_ENDS)
            self._skip_ends()
        return tuple(statements)

    def _statement(self) -> Node:
        line = self._next.line
        if self._take_word("if"):
            return self._if(line)
        if word := self._take_word("return", "define_constants"):
            return Node(word.value, line)
        if self._take("["):
            names = self._names("]")
            self._expect("=")
            return Node("unpack", line, names, (self._expression(),))
        name = self._expect("name").value
        indices = self._arguments() if self._take("(") else ()
        if not self._take("="):
            message = "is not understood: a case may only assign values, and use if"
            raise InputError(Finding(message, self._source, line, value=name))
        return Node("assign", line, name, (self._expression(), *indices))

    def _if(self, line: int) -> Node:
        """Each part is a branch, whose value is its condition."""
        with self._nested(False):
            branches = [Node("branch", line, self._expression(), self._block())]
            while self._take_word("elseif"):
                branches.append(Node("branch", line, self._expression(), self._block()))
            if self._take_word("else"):
                branches.append(Node("branch", line, Node("number", line, 1.0), self._block()))
        if not self._take_word("end", "endif"):
            raise InputError(Finding("this if has no end", self._source, line))
        return Node("if", line, None, tuple(branches))

    def _expression(self, least: int = 0) -> Node:
        """Operators of one level make one flat node, so a long sum needs no deep recursion."""
        node = self._signed()
        while (level := self._operator_level()) >= least:
            symbols, parts = [], [node]
            while self._operator_level() == level:
                symbols.append(self._expect(*_LEVELS[level]).kind)
                parts.append(self._expression(level + 1))
            node = Node("range" if symbols[0] == ":" else "chain", node.line, symbols, tuple(parts))
        return node

    def _operator_level(self) -> int:
        token = self._next
        # In a matrix, [1 -2] is two cells, while [1 - 2] and [1-2] are one.
        starts_cell = self._in_matrix and token.kind in ("+", "-") and token.after_space
        if starts_cell and not self._tokens[self._at + 1].after_space:
            return -1
        return _LEVEL_OF.get(token.kind, -1)

    def _signed(self, with_powers: bool = True) -> Node:
        if sign := self._take(*_SIGNS):
            with self._nested(self._in_matrix):
                return Node("sign", sign.line, sign.kind, (self._signed(with_powers),))
        symbols, parts = [], [self._primary()]
        while with_powers and (power := self._take("^", ".^")):
            symbols.append(power.kind)
            parts.append(self._signed(with_powers=False))
        node = Node("chain", parts[0].line, symbols, tuple(parts)) if symbols else parts[0]
        if with_powers and self._take("'", ".'"):
            return Node("transpose", node.line, None, (node,))
        return node

    def _primary(self) -> Node:
        kind, word, line, _ = self._expect("number", "text", "name", "(", "[", "{")
        if kind == "number":
            return Node(kind, line, float(word.lower().replace("d", "e")))
        if kind == "text":
            return Node(kind, line, word[1:-1].replace(word[0] * 2, word[0]))
        if kind == "name":
            if not (self._in_matrix and self._next.after_space) and self._take("("):
                return Node("call", line, word, self._arguments())
            return Node(kind, line, word)
        if kind == "(":
            with self._nested(False):
                inner = self._expression()
            self._expect(")")
            return inner
        with self._nested(True):
            return Node("matrix", line, None, self._rows("]" if kind == "[" else "}", line))

    def _arguments(self) -> tuple[Node, ...]:
        arguments: list[Node] = []
        with self._nested(False):
            while not self._take(")"):
                if arguments:
                    self._expect(",")
                every = self._take(":")
                arguments.append(Node("every", every.line) if every else self._expression())
        return tuple(arguments)

    def _rows(self, closing: str, line: int) -> tuple[Node, ...]:
        rows = []
        while not self._take(closing):
            if self._next.kind in ("stop", "="):
                raise InputError(
                    Finding(f"this table has no closing {closing}", self._source, line)
                )
            if plain := self._take("rows"):
                rows.append(Node("rows", plain.line, plain.value))
            elif not self._take(";", "newline"):
                rows.append(self._row(closing))
        return tuple(rows)

    def _row(self, closing: str) -> Node:
        cells: list[Node] = []
        while self._next.kind not in (closing, ";", "newline", "stop", "="):
            if cells and not self._next.after_space and self._tokens[self._at - 1].kind != ",":
                self._expect(",")  # As in 1.2.3 or 5MW.
            cells.append(self._expression())
            self._take(",")
        return Node("row", cells[0].line, None, tuple(cells))
