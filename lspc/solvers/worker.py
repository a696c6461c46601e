"""The process in which a solver runs. It answers one request after another.

Through OR-Tools, HiGHS cannot be interrupted, overruns its time limit and reports nothing until it
ends. A process can be killed, and whatever a solver prints stays off the user's standard output.
This file runs as a script and imports nothing from lspc, so that it starts quickly.

It sends ``(kind, content)``: any number of ``bound`` and ``values``, then ``result`` or ``error``.
"""

import os
import pickle
import re
import sys
from collections.abc import Callable
from pathlib import Path
from queue import SimpleQueue
from threading import Lock, Thread
from typing import Any

from ortools.math_opt import callback_pb2, model_parameters_pb2, model_pb2, parameters_pb2
from ortools.math_opt.core.python import solver

Send = Callable[[str, Any], None]

_NUMBER = r"(-?\d[\d.e+-]*)"
#: For each solver: where its log shows the proven bound, and the share that rounding may add.
_BOUND_IN_LOG = {
    parameters_pb2.SOLVER_TYPE_HIGHS: (rf"^ *[A-Za-z]? +\d+ +\d+ +\d+ +[\d.]+% +{_NUMBER} ", 1e-9),
    parameters_pb2.SOLVER_TYPE_GSCIP: (rf"\| *{_NUMBER} *\|[^|]*\|[^|]*\|[^|]*$", 1e-6),
    parameters_pb2.SOLVER_TYPE_CP_SAT: (rf"^#\w+ .* next:\[{_NUMBER},", 1e-8),
}


class _SolutionFile:
    """The file to which HiGHS appends each better solution: two headers, then a line a value."""

    def __init__(self, path: str, size: int) -> None:
        self.path, self.size, self.offset = Path(path), size, 0

    def news(self) -> list[list[float]]:
        if not self.path.is_file():
            return []
        with self.path.open("rb") as file:
            file.seek(self.offset)
            lines = file.readlines()
        found, length = [], self.size + 2
        while len(lines) >= length and lines[length - 1].endswith(b"\n"):
            block, lines = lines[:length], lines[length:]
            self.offset += sum(map(len, block))
            found.append([float(line.split()[-1]) for line in block[2:]])
        return found


def _solve(send: Send, kind: int, model_bytes: bytes, parameter_bytes: bytes, live: bool) -> None:
    model = model_pb2.ModelProto.FromString(model_bytes)
    parameters = parameters_pb2.SolveParametersProto.FromString(parameter_bytes)
    path = parameters.highs.string_options.get("mip_improving_solution_file")
    solutions = _SolutionFile(path, len(model.variables.ids)) if path else None
    pattern, rounding = _BOUND_IN_LOG[kind]

    def on_log(lines: list[str]) -> None:
        for line in lines:
            if match := re.search(pattern, line):
                bound = float(match[1])
                send("bound", bound - rounding * abs(bound))
        for values in solutions.news() if solutions else ():
            send("values", values)

    def on_solution(data: Any) -> Any:
        send("values", list(data.primal_solution_vector.values))
        return callback_pb2.CallbackResultProto()

    events = [callback_pb2.CALLBACK_EVENT_MIP_SOLUTION] if live and not solutions else []
    # MathOpt's Python wrapper would replace a solver's own error with an AttributeError.
    result = solver.solve(
        model,
        kind,
        parameters_pb2.SolverInitializerProto(),
        parameters,
        model_parameters_pb2.ModelSolveParametersProto(),
        on_log if live else None,
        callback_pb2.CallbackRegistrationProto(request_registration=events),
        on_solution if events else None,
        None,
    )
    send("result", result.SerializeToString())


def _serve() -> None:
    replies = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    requests: SimpleQueue[tuple[int, bytes, bytes, bool]] = SimpleQueue()
    lock = Lock()

    def send(kind: str, content: Any) -> None:
        with lock:
            pickle.dump((kind, content), replies)
            replies.flush()

    def listen() -> None:
        try:
            while True:
                requests.put(pickle.load(sys.stdin.buffer))
        finally:  # The parent has gone, and nobody waits for the answer.
            os._exit(0)

    Thread(target=listen, daemon=True).start()
    while True:
        request = requests.get()
        try:
            _solve(send, *request)
        except Exception as error:
            send("error", str(error))


if __name__ == "__main__":
    _serve()
