"""Write a program as free-format MPS. OR-Tools' own writer rounds to six digits."""

from collections.abc import Iterator, Mapping, Sequence
from math import inf

from lspc.solvers.program import Program


def mps_lines(
    program: Program, names: Sequence[str], squares: Mapping[int, float]
) -> Iterator[str]:
    """The file's lines. ``names`` are those of the variables, and hold no spaces.

    ``squares`` adds to the objective so many times the square of each of these variables.
    """
    ends = list(zip(program.row_lower.tolist(), program.row_upper.tolist(), strict=True))
    yield "NAME lspc"
    yield "ROWS"
    yield " N cost"
    for row, (low, high) in enumerate(ends):
        yield f" {'E' if low == high else 'L' if low == -inf else 'G'} r{row}"

    yield "COLUMNS"
    matrix = program.matrix().tocsc()
    for column, name in enumerate(names):
        span = slice(matrix.indptr[column], matrix.indptr[column + 1])
        if program.integer[column]:
            yield "    marker 'MARKER' 'INTORG'"
        yield f"    {name} cost {float(program.cost[column])!r}"
        for row, value in zip(matrix.indices[span], matrix.data[span].tolist(), strict=True):
            yield f"    {name} r{row} {value!r}"
        if program.integer[column]:
            yield "    marker 'MARKER' 'INTEND'"

    yield "RHS"
    yield f"    rhs cost {-float(program.offset)!r}"
    for row, (low, high) in enumerate(ends):
        yield f"    rhs r{row} {high if low == -inf else low!r}"
    if ranged := [
        (row, high - low) for row, (low, high) in enumerate(ends) if 0 < high - low < inf
    ]:
        yield "RANGES"
        yield from (f"    range r{row} {width!r}" for row, width in ranged)

    yield "BOUNDS"
    for name, low, high in zip(names, program.lower.tolist(), program.upper.tolist(), strict=True):
        if (low, high) == (-inf, inf):
            yield f" FR bound {name}"
            continue
        yield f" MI bound {name}" if low == -inf else f" LO bound {name} {low!r}"
        yield f" PL bound {name}" if high == inf else f" UP bound {name} {high!r}"
    if squares:
        yield "QUADOBJ"  # By convention, half of each entry counts.
        yield from (f"    {names[at]} {names[at]} {2 * cost!r}" for at, cost in squares.items())
    yield "ENDATA"
