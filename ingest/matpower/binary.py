"""The fields of a MATPOWER case in a ``.mat`` file."""

from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import loadmat, whosmat
from scipy.sparse import issparse

from lspc.errors import Finding, InputError
from lspc.ingest import limits
from lspc.ingest.extras import read_by
from lspc.ingest.matpower.interpreter import Matrix, Variable


def load(path: Path) -> dict[str, Variable]:
    """Version 2 of the format saves one structure, and version 1 each table by itself.

    Such a file has no lines, so a row is known by its name and number.
    """
    limits.check_file(path)
    with read_by("MATLAB", str(path)), path.open("rb") as file:
        if file.read(10) == b"MATLAB 7.3":
            raise InputError(Finding("is of version 7.3: save it with -v7", str(path)))
        if any(np.prod(shape, dtype=float) > limits.MOST_CELLS for _, shape, _ in whosmat(file)):
            raise InputError(limits.past_limit(limits.MOST_CELLS, "cells", str(path)))
        saved = {name: value for name, value in loadmat(file).items() if name[:2] != "__"}
        cases = [n for n, value in saved.items() if "bus" in (value.dtype.names or ())]
        if len(cases) > 1 or (cases and saved[cases[0]].size != 1):
            raise InputError(Finding(f"holds more than one case: {', '.join(cases)}", str(path)))
        if cases:
            case = saved[cases[0]].ravel()[0]
            saved = {name: case[name] for name in case.dtype.names}
        if "if" in saved and (fields := saved["if"].dtype.names):
            saved |= {f"if.{name}": saved["if"].ravel()[0][name] for name in fields}
            del saved["if"]
        matrices = {name: _matrix(value) for name, value in saved.items()}
    return {
        name: Variable(cells, None, [f"{name} row {row + 1}" for row in range(len(cells))])
        for name, cells in matrices.items()
    }


def _matrix(value: Any) -> Matrix:
    """Numbers as they are. Anything else is text, which matters only where numbers are needed."""
    if issparse(value) or value.dtype.names or value.ndim > 2:
        return np.array([[""]], dtype=object)
    if value.dtype.kind in "biuf":
        return np.atleast_2d(value)
    texts = ["".join(map(str, np.ravel(cell))) for cell in value.ravel()]
    return np.array(texts, dtype=object).reshape(value.shape if value.ndim == 2 else (-1, 1))
