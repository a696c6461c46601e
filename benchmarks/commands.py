"""Time whole commands, as a user waits for them, on a local server of their own."""

import os
import shlex
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import click

import lspc
from benchmarks.cases import case, print_head, print_row
from lspc.ingest import write_grid
from lspc.store import jars

_OURS = f"{shlex.quote(sys.executable)} -m lspc"
_GARVER = Path(__file__).parents[1] / "examples" / "garver6"


class Installation:
    """An lspc with a server and a cache of its own. The cache has nothing yet but the jars."""

    def __init__(self, program: str, folder: Path) -> None:
        self._program, self.folder = shlex.split(program), folder
        fetched = jars.fetched("server")
        shutil.copytree(fetched, folder / "cache" / fetched.name)
        kept = {k: v for k, v in os.environ.items() if not k.startswith(("NEO4J_", "LSPC_"))}
        self._environment = kept | {"LSPC_HOME": str(folder), "LSPC_CACHE": str(folder / "cache")}

    def seconds(self, *arguments: object) -> float:
        started, command = time.perf_counter(), [*self._program, *map(str, arguments)]
        subprocess.run(command, env=self._environment, capture_output=True, check=True)
        return time.perf_counter() - started

    def cold_load(self, path: Path) -> float:
        """From the launch, at which the settings are written, until the bounds are stored."""
        self.seconds("load", path, "--grid", "g")
        seconds = time.time() - (self.folder / "neo4j" / "conf" / "neo4j.conf").stat().st_mtime
        self.seconds("grids", "drop", "g")
        self.seconds("db", "stop")
        return seconds


@contextmanager
def installed(program: str = _OURS) -> Iterator[Installation]:
    with TemporaryDirectory() as folder:
        installation = Installation(program, Path(folder))
        try:
            yield installation
        finally:
            installation.seconds("db", "stop")


@click.group(help=__doc__)
def main() -> None:
    pass


@main.command()
@click.argument("large", default="case78484_epigrids:1000:6")
@click.option("--repeats", default=7)
def idle(large: str, repeats: int) -> None:
    """Commands that find nothing changed, on a large grid and on Garver's, in turns."""
    grids = {"small": lspc.read_grid(_GARVER), "large": case(large)}
    ids = {name: grid.corridors.query("max_new > 0")["id"].iloc[0] for name, grid in grids.items()}
    print_head("Command", *(f"{len(g.buses):,} buses" for g in grids.values()), "Ratio")
    with installed() as ours:
        for name, grid in grids.items():
            write_grid(grid, ours.folder / name)
            ours.seconds("load", ours.folder / name, "--grid", name)
        ours.seconds("watch", "--once")
        for command in ("watch --once", "query bound"):
            times: dict[str, list[float]] = {name: [] for name in grids}
            for name in [*grids] * repeats:
                which = ["--param", f"id={ids[name]}"] * ("query" in command)
                times[name].append(ours.seconds(*command.split(), "--grid", name, *which))
            few, many = map(median, times.values())
            print_row([f"`lspc {command}`", f"{few:.2f} s", f"{many:.2f} s", f"{many / few:.2f}"])


@main.command()
@click.argument("path", type=click.Path(exists=True, resolve_path=True, path_type=Path))
@click.option("--against", metavar="PROGRAM", help="Another release's lspc, to take turns with.")
@click.option("--repeats", default=5)
def cold(path: Path, against: str | None, repeats: int) -> None:
    """`lspc load` while the server is down: the first time ever, and then the median."""
    programs = {"This one": _OURS} | ({"The other": against} if against else {})
    with ExitStack() as stack:
        both = [stack.enter_context(installed(program)) for program in programs.values()]
        first, *later = ([one.cold_load(path) for one in both] for _ in range(1 + repeats))
    print_head("lspc", "The first start ever", "Later starts", "Their range")
    for name, once, times in zip(programs, first, zip(*later, strict=True), strict=True):
        spread = f"{min(times):.1f} to {max(times):.1f} s"
        print_row([name, f"{once:.1f} s", f"{median(times):.1f} s", spread])


if __name__ == "__main__":
    main()
