"""The operators, functions and constants that a case file may use."""

from collections.abc import Callable
from typing import Any

import numpy as np

OPERATORS: dict[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    ".*": np.multiply,
    "/": np.divide,
    "./": np.divide,
    "^": np.power,
    ".^": np.power,
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "==": np.equal,
    "~=": np.not_equal,
    "!=": np.not_equal,
    "&": np.logical_and,
    "&&": np.logical_and,
    "|": np.logical_or,
    "||": np.logical_or,
}
SIGNS: dict[str, Callable[..., Any]] = {
    "+": np.positive,
    "-": np.negative,
    "~": np.logical_not,
    "!": np.logical_not,
}


def _find(values: Any) -> Any:
    found = np.flatnonzero(values.T) + 1.0
    return found[None, :] if len(values) == 1 else found[:, None]


def _sum(values: Any) -> Any:
    return values.sum(axis=1 if len(values) == 1 else 0, keepdims=True)


#: By name and number of arguments. Each argument is a matrix of floats.
FUNCTIONS: dict[tuple[str, int], Callable[..., Any]] = {
    ("abs", 1): np.abs,
    ("acos", 1): np.arccos,
    ("asin", 1): np.arcsin,
    ("atan", 1): np.arctan,
    ("ceil", 1): np.ceil,
    ("cos", 1): np.cos,
    ("exp", 1): np.exp,
    ("find", 1): _find,
    ("floor", 1): np.floor,
    ("isinf", 1): np.isinf,
    ("isnan", 1): np.isnan,
    ("log", 1): np.log,
    ("max", 2): np.fmax,
    ("min", 2): np.fmin,
    ("sin", 1): np.sin,
    ("sqrt", 1): np.sqrt,
    ("sum", 1): _sum,
    ("tan", 1): np.tan,
}
CONSTANTS = {
    "Inf": np.inf,
    "inf": np.inf,
    "NaN": np.nan,
    "nan": np.nan,
    "pi": np.pi,
    "true": True,
    "false": False,
}


def _numbered(names: str, first: int = 1) -> dict[str, int]:
    return {name: number for number, name in enumerate(names.split(), start=first)}


#: What MATPOWER's index functions return, in their order, which is not that of the columns.
INDICES = {
    "idx_bus": _numbered("PQ PV REF NONE")
    | _numbered("BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN")
    | _numbered("LAM_P LAM_Q MU_VMAX MU_VMIN", 14),
    "idx_brch": _numbered("F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS")
    | _numbered("PF QF PT QT MU_SF MU_ST", 14)
    | _numbered("ANGMIN ANGMAX", 12)
    | _numbered("MU_ANGMIN MU_ANGMAX", 20),
    "idx_gen": _numbered("GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN")
    | _numbered("MU_PMAX MU_PMIN MU_QMAX MU_QMIN", 22)
    | _numbered("PC1 PC2 QC1MIN QC1MAX QC2MIN QC2MAX RAMP_AGC RAMP_10 RAMP_30 RAMP_Q APF", 11),
    "idx_cost": _numbered("PW_LINEAR POLYNOMIAL") | _numbered("MODEL STARTUP SHUTDOWN NCOST COST"),
}
