"""The group of commands, and the one place where an error becomes an exit code."""

import errno
import logging
from importlib import import_module
from typing import Any

import click

from lspc.errors import InputError, LspcError

# Each command is the function of that name in a module of this package.
_MODULES = {
    "run": "solve",
    "load": "grids",
    "info": "info",
    "export": "cases",
    "template": "cases",
    "bounds": "bounds",
    "solve": "solve",
    "check": "check",
    "compare": "compare",
    "suggest": "suggest",
    "query": "query",
    "candidates": "candidates",
    "watch": "watch",
    "report": "report",
    "grids": "grids",
    "plans": "grids",
    "db": "db",
}
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_MODULES)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _MODULES:
            return None
        command: click.Command = getattr(import_module(f"lspc.cli.{_MODULES[cmd_name]}"), cmd_name)
        return command

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except LspcError as error:
            click.echo(f"error: {error}", err=True)
            ctx.exit(error.exit_code)
        except OSError as error:
            if error.filename is None and error.errno not in _NO_ROOM:
                raise
            click.echo(f"error: {error.filename or 'the output'}: {error.strerror}", err=True)
            ctx.exit(InputError.exit_code)


class _ToStandardError(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        prefix = "warning: " if record.levelno >= logging.WARNING else ""
        click.echo(prefix + record.getMessage(), err=True)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="lspc")
@click.option("-q", "--quiet", is_flag=True, help="Show warnings and errors, but no progress.")
def main(quiet: bool) -> None:
    """Plan transmission expansion with the tightest provable big-M.

    CASE is a path, and needs no database. --grid NAME is a grid stored in Neo4j: the server that
    NEO4J_URI names, or else a local one that starts on demand.

    Exit codes: 0 done, 1 no plan or a failed check, 2 bad input or usage, 3 database trouble.
    """
    log = logging.getLogger("lspc")
    log.handlers = [_ToStandardError()]
    log.setLevel(logging.WARNING if quiet else logging.INFO)
    log.propagate = False
