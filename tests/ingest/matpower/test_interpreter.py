"""The language of case files. Each value here is also what GNU Octave gives."""

from math import inf

import pytest

from lspc import InputError
from lspc.ingest.matpower import interpreter

VALUES = {
    "mpc.a = [1 -2, 3 - 1, 4-1, +5];": [[1, -2, 2, 3, 5]],
    "mpc.a = [\n1 - 2\n3\n];": [[-1], [3]],
    "mpc.a = [\n1, 2; 3, 4 % ];\n\n% 7 8\n5 6\n];": [[1, 2], [3, 4], [5, 6]],
    "mpc.a = [\n1 2 ... 9\n3\n];": [[1, 2, 3]],
    "mpc.a = [\n1. .5 1e2 1d1 -Inf\n];": [[1, 0.5, 100, 10, -inf]],
    "mpc.a = [-2^2, 2^-1, 2^3^2, 1/4*2, 50/(2+3)];": [[-4, 0.5, 64, 0.5, 10]],
    "x = 2; mpc.a = [x (1) x(1) -x];": [[2, 1, 2, -2]],
    "mpc.a = [1 2]'; mpc.a = [mpc.a, 2./mpc.a];": [[1, 2], [2, 1]],
    "mpc.a = [1:3, 9:-4:1];": [[1, 2, 3, 9, 5, 1]],
    "mpc.a = 1;\n%{\nmpc.a = 2;\n%{\n%}\nmpc.a = 3;\n%}\n": [[1]],
    "mpc.a = {'it''s % ]'; \"b\"};": [["it's % ]"], ["b"]],
    "mpc.a = [1 2; 3 4]; mpc.a(:, [1 2]) = mpc.a(:, [2 1]) / 2;": [[1, 0.5], [2, 1.5]],
    "mpc.a = [1 2; 3 4]; mpc.a(mpc.a(:, 1) > 2, end) = 0;": [[1, 2], [3, 0]],
    "mpc.a = [1 2; 3 4]; mpc.a(1, :) = []; mpc.a(end + 1, 3) = 7;": [[3, 4, 0], [0, 0, 7]],
    "mpc.a = [1 2; 3 4]; mpc.a = [mpc.a(2), size(mpc.a, 1), sum(mpc.a)];": [[3, 2, 4, 6]],
    "mpc.a = [1 2]; b = mpc.a; b(1) = 9;": [[1, 2]],
    "mpc.a = [1 2] > 1; mpc.a(1) = 5;": [[1, 1]],
    "if 0, mpc.a = 1; elseif 2 > 1, mpc.a = 2; else, mpc.a = 3; end": [[2]],
    "mpc.a = 1; return; mpc.a = 2;": [[1]],
    "define_constants; mpc.a = [PD RATE_A ANGMAX PMIN COST];": [[3, 6, 13, 10, 5]],
    "[~, ~, REF, ~, ~, ~, P] = idx_bus; mpc.a = [REF P];": [[3, 3]],
}


@pytest.mark.parametrize("text", VALUES)
def test_values(text):
    assert interpreter.run(text, "a.m")["a"].cells.tolist() == VALUES[text]


@pytest.mark.parametrize(
    "statement",
    [
        "for k = 1:2, mpc.a(k) = 0; end",
        "while 1, end",
        "mpc = scale_load(2, mpc);",
        "mpc.b = load('more.txt');",
        "eval('mpc.a = 0')",
        "disp hello",
        "mpc.a += 1;",
        "mpc.b = mpc.a * mpc.a;",
        "mpc.b = mpc.a(3, 1);",
        "mpc.b = mpc.a(0.5, 1);",
        "mpc.a(:, 1) = [1 2 3];",
        "mpc.a.b = 1;",
        "mpc.b = [1 2; 3 4; 5];",
        "mpc.b = [1.2.3];",
        "mpc.b = [5MW];",
        "mpc.b = [1,,2];",
        "mpc.b = [1 2",
        "mpc.b = 'a' + 1;",
        "if 1",
        "%{",
    ],
)
def test_the_rest_is_refused_by_line(statement):
    with pytest.raises(InputError, match=r"^a\.m, line 4: "):
        interpreter.run(f"mpc.a = [1 2\n3 4];\n\n{statement}\n", "a.m")


def test_a_ragged_row_is_found_in_a_long_table():
    rows = ["1 2 3;"] * 50 + ["1 2;"] + ["1 2 3;"] * 50
    with pytest.raises(InputError, match="line 52: has 2 columns, where others have 3"):
        interpreter.run("\n".join(["mpc.a = [", *rows, "];"]), "a.m")
