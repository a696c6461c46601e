"""Run a case file. It can only compute matrices: it has no loops, files or calls out."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from math import floor, isfinite
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from lspc.arrays import Floats, Ints
from lspc.errors import Finding, InputError
from lspc.ingest import limits
from lspc.ingest.matpower.names import CONSTANTS, FUNCTIONS, INDICES, OPERATORS, SIGNS
from lspc.ingest.matpower.parser import Node, Parser

#: Always of two dimensions. It holds floats, truth values, or objects where there is text.
Matrix = NDArray[Any]


@dataclass
class Variable:
    """A value, the line that first set it, and the line of each of its rows."""

    cells: Matrix
    line: int | None
    row_lines: list[Any]


def run(text: str, source: str) -> dict[str, Variable]:
    """The fields of the structure that the file returns. Raises `InputError` with a line number.

    >>> run("mpc.a = [1 -2, 3 - 1]; mpc.a(:, end) = mpc.a(1) / 4;", "case.m")["a"].cells.tolist()
    [[1.0, -2.0, 0.25]]
    """
    function = Parser(text, source).function()
    machine = _Machine(source)
    with np.errstate(all="ignore"):
        machine.execute(function.parts)
    outputs, variables = function.value or ["mpc"], machine.variables
    if len(outputs) > 1:  # Version 1 of the format returns each table by itself.
        return {name: variables[name] for name in outputs if name in variables}
    prefix = outputs[0] + "."
    return {
        name.removeprefix(prefix): v for name, v in variables.items() if name.startswith(prefix)
    }


class _Machine:
    """A field is a variable with a dotted name."""

    def __init__(self, source: str) -> None:
        self.variables: dict[str, Variable] = {}
        self._structures: set[str] = set()
        self._source = source
        self._line = 1
        self._work = 0
        self._ends: list[int] = []

    def execute(self, statements: Sequence[Node]) -> bool:
        """Run the statements. False if one was ``return``."""
        for statement in statements:
            self._line = statement.line
            if statement.kind == "return":
                return False
            if statement.kind == "if":
                taken = next((b for b in statement.parts if self._holds(b.value)), None)
                if taken and not self.execute(taken.parts):
                    return False
            elif statement.kind != "assign":
                self._define_indices(statement)
            elif len(statement.parts) > 1:
                self._assign_part(statement.value, statement.parts[0], statement.parts[1:])
            else:
                self._assign(statement.value, statement.parts[0])
        return True

    def _refuse(self, message: str, value: object = None) -> NoReturn:
        raise InputError(Finding(message, self._source, self._line, value=value))

    def _spend(self, cells: int) -> None:
        """Called before a matrix is made, so that one too large is never allocated."""
        self._work += cells
        for used, limit in ((cells, limits.MOST_CELLS), (self._work, limits.MOST_COMPUTED_CELLS)):
            if used > limit:
                raise InputError(limits.past_limit(limit, "cells", self._source, self._line))

    def _holds(self, condition: Node) -> bool:
        values = self._numbers(condition)
        return bool(values.size and values.all())

    def _define_indices(self, statement: Node) -> None:
        if statement.kind == "define_constants":
            numbers = {name: n for names in INDICES.values() for name, n in names.items()}
        else:
            function = statement.parts[0]
            given = INDICES.get(function.value, {}) if function.kind in ("name", "call") else {}
            if len(statement.value) > len(given):
                self._refuse(f"only {', '.join(INDICES)} may give several values")
            numbers = dict(zip(statement.value, given.values(), strict=False))
        for name, number in numbers.items():
            self._assign(name, Node("number", statement.line, float(number)))

    def _assign(self, name: str, node: Node) -> None:
        owners = {name[:at] for at, letter in enumerate(name[:200]) if letter == "."}
        if name in self._structures or not owners.isdisjoint(self.variables):
            self._refuse("cannot be both a structure and a value", name)
        self._structures |= owners
        line = self.variables[name].line if name in self.variables else self._line
        cells, lines = self._with_lines(node)
        self._spend(cells.size)
        self.variables[name] = Variable(cells.copy(), line, lines)

    def _assign_part(self, name: str, node: Node, indices: Sequence[Node]) -> None:
        if name not in self.variables:
            self._refuse("has no value yet", name)
        variable = self.variables[name]
        if node.kind == "matrix" and not node.parts:
            self._delete_rows(variable, indices)
            return
        values = self._value(node)
        rows, columns = self._places(variable.cells, indices, may_grow=True)
        shape = np.broadcast_shapes(rows.shape, columns.shape)
        is_line = 1 in shape and 1 in values.shape and values.size == shape[0] * shape[1]
        if values.size != 1 and values.shape != shape and not is_line:
            self._refuse(f"a matrix of {values.shape} cannot fill one of {shape}")
        if 0 not in shape:
            self._grow(variable, int(rows.max()) + 1, int(columns.max()) + 1)
            if values.dtype == object:  # Otherwise a matrix keeps its type, even that of truth.
                variable.cells = variable.cells.astype(object, copy=False)
            variable.cells[rows, columns] = values.reshape(shape) if is_line else values

    def _grow(self, variable: Variable, height: int, width: int) -> None:
        rows, columns = np.maximum([height, width], variable.cells.shape).tolist()
        if (rows, columns) != variable.cells.shape:
            self._spend(rows * columns)
            more = rows - len(variable.cells), columns - variable.cells.shape[1]
            variable.cells = np.pad(variable.cells, [(0, more[0]), (0, more[1])])
            variable.row_lines = variable.row_lines + [self._line] * more[0]

    def _delete_rows(self, variable: Variable, indices: Sequence[Node]) -> None:
        if len(indices) != 2 or indices[1].kind != "every":
            self._refuse("only whole rows can be deleted")
        self._spend(variable.cells.size)
        rows = self._places(variable.cells, indices)[0].ravel()
        variable.cells = np.delete(variable.cells, rows, axis=0)
        variable.row_lines = np.delete(variable.row_lines, rows).tolist()

    def _places(
        self, cells: Matrix, indices: Sequence[Node], may_grow: bool = False
    ) -> tuple[Ints, Ints]:
        """Row and column numbers from 0, which broadcast to the shape of the part."""
        if len(indices) == 2:
            rows = self._positions(indices[0], len(cells), may_grow)
            columns = self._positions(indices[1], cells.shape[1], may_grow)
            self._spend(rows.size * columns.size)
            return rows.reshape(-1, 1), columns.reshape(1, -1)
        if len(indices) != 1:
            self._refuse("a matrix takes one index or two")
        flat = self._positions(indices[0], cells.size, False)
        if flat.size > 1 and 1 not in cells.shape:
            self._refuse("give both the rows and the columns of this matrix")
        is_row = len(cells) == 1 and indices[0].kind != "every"
        columns, rows = np.divmod(flat.reshape((1, -1) if is_row else (-1, 1)), len(cells) or 1)
        return rows, columns

    def _positions(self, index: Node, size: int, may_grow: bool) -> Ints:
        if index.kind == "every":
            return np.arange(size, dtype=np.int64)
        self._ends.append(size)
        values = self._value(index)
        self._ends.pop()
        numbers = np.flatnonzero(values.T) + 1.0 if values.dtype == bool else self._floats(values).T
        most = limits.MOST_ROWS if may_grow else size
        if (wrong := (numbers < 1) | (numbers > most) | (numbers != np.floor(numbers))).any():
            self._refuse(f"the index {numbers[wrong][0]:g} is not a whole number from 1 to {most}")
        return numbers.ravel().astype(np.int64) - 1

    def _floats(self, values: Matrix) -> Floats:
        if values.dtype == object:
            self._refuse("text cannot be used as a number")
        self._spend(values.size)
        return values.astype(float, copy=False)

    def _numbers(self, node: Node) -> Floats:
        return self._floats(self._value(node))

    def _scalar(self, node: Node) -> float:
        values = self._numbers(node)
        if values.size != 1 or not isfinite(values.item()):
            self._refuse("one finite number is needed here")
        return float(values.item())

    def _value(self, node: Node) -> Matrix:
        self._line = node.line
        match node.kind:
            case "number" | "text":
                return np.array([[node.value]], dtype=float if node.kind == "number" else object)
            case "name" | "call":
                return np.atleast_2d(self._named(node.value, node.parts))
            case "sign":
                return np.asarray(SIGNS[node.value](self._numbers(node.parts[0])))
            case "transpose":
                return self._value(node.parts[0]).T
            case "chain":
                return self._chain(node)
            case "range":
                return self._range([self._scalar(part) for part in node.parts])
            case "matrix":
                return self._with_lines(node)[0]
        raise InputError(
            Finding("is only understood as an index", self._source, node.line, value=":")
        )

    def _named(self, name: str, arguments: Sequence[Node]) -> Any:
        if name in self.variables:
            cells = self.variables[name].cells
            return cells[self._places(cells, arguments)] if arguments else cells
        if name == "end" and self._ends and not arguments:
            return float(self._ends[-1])
        if name in CONSTANTS and not arguments:
            return CONSTANTS[name]
        if name in ("zeros", "ones") and len(arguments) == 2:
            rows, columns = (max(int(self._scalar(size)), 0) for size in arguments)
            self._spend(max(rows, 1) * max(columns, 1))
            return np.full((rows, columns), float(name == "ones"))
        if name == "size" and len(arguments) == 2:
            rows, columns = self._value(arguments[0]).shape
            return float({1.0: rows, 2.0: columns}.get(self._scalar(arguments[1]), 1))
        if (name, len(arguments)) not in FUNCTIONS:
            self._refuse("is not a variable, nor a function that a case may call in this way", name)
        values = [self._numbers(argument) for argument in arguments]
        self._check_shapes(values)
        return FUNCTIONS[name, len(values)](*values)

    def _check_shapes(self, values: Sequence[Matrix]) -> None:
        try:
            rows, columns = np.broadcast_shapes(*(value.shape for value in values))
        except ValueError:
            self._refuse(f"matrices of {values[0].shape} and {values[1].shape} do not fit together")
        self._spend(rows * columns)

    def _chain(self, node: Node) -> Matrix:
        result = self._value(node.parts[0])
        for symbol, part in zip(node.value, node.parts[1:], strict=True):
            left, right = self._floats(result), self._numbers(part)
            by_cell = {"*": 1 in (left.size, right.size), "/": right.size == 1}
            if not by_cell.get(symbol, symbol != "^" or left.size == right.size == 1):
                self._refuse(f"matrix algebra is not understood: .{symbol} works cell by cell")
            self._check_shapes([left, right])
            result = OPERATORS[symbol](left, right)
        return result

    def _range(self, ends: list[float]) -> Matrix:
        if len(ends) > 3:
            self._refuse("a range has at most three parts")
        step = ends[1] if len(ends) == 3 else 1.0
        steps = (ends[-1] - ends[0]) / step if step else -1
        count = floor(min(max(steps + 1e-10, -1), limits.MOST_CELLS)) + 1
        self._spend(count)
        return ends[0] + step * np.arange(count, dtype=float).reshape(1, -1)

    def _with_lines(self, node: Node) -> tuple[Matrix, list[int]]:
        """A value, and the line on which each of its rows was written."""
        if node.kind == "rows":
            return node.value[0], node.value[1]
        if node.kind == "name" and node.value in self.variables:
            return self.variables[node.value].cells, self.variables[node.value].row_lines
        if node.kind not in ("matrix", "row"):
            cells = self._value(node)
            return cells, [node.line] * len(cells)
        parts = [part for part in map(self._with_lines, node.parts) if part[0].size]
        if len(parts) < 2:
            return parts[0] if parts else (np.empty((0, 0)), [])
        axis = 0 if node.kind == "matrix" else 1
        usual = Counter(cells.shape[1 - axis] for cells, _ in parts).most_common(1)[0][0]
        for cells, lines in parts:
            if cells.shape[1 - axis] != usual:
                self._line = lines[0]
                what = "rows" if axis else "columns"
                self._refuse(f"has {cells.shape[1 - axis]} {what}, where others have {usual}")
        self._spend(sum(cells.size for cells, _ in parts))
        joined = np.concatenate([cells for cells, _ in parts], axis=axis)
        return joined, parts[0][1] if axis else [line for _, lines in parts for line in lines]
