"""``lspc db``: the local Neo4j server."""

import logging
import os
from typing import Any

import click

from lspc.cli.options import json_option
from lspc.cli.output import print_facts, print_json

log = logging.getLogger(__name__)


@click.group()
def db() -> None:
    """Start, stop or inspect the local Neo4j."""
    if os.environ.get("NEO4J_URI"):
        log.warning("NEO4J_URI is set, so other commands use that server and not the local one")


@db.command()
@click.option("--browser", is_flag=True, help="Also serve Neo4j Browser, on this machine only.")
@json_option
def start(browser: bool, as_json: bool) -> None:
    """Start the server, warm it up, and leave it running."""
    from lspc.store.local import LocalServer

    server = LocalServer()
    if server.start(browser=browser):
        from lspc.service.rehearsal import rehearse

        log.info("Warming it up. It already takes commands")
        rehearse(server)
    _print_status(server.status(), as_json)


@db.command()
def stop() -> None:
    """Stop the server. Its data stays."""
    from lspc.store.local import LocalServer

    click.echo("Stopped the local Neo4j." if LocalServer().stop() else "It was not running.")


@db.command()
@json_option
def status(as_json: bool) -> None:
    """Say whether the server runs, and how to log in."""
    from lspc.store.local import LocalServer

    _print_status(LocalServer().status(), as_json)


def _print_status(facts: dict[str, Any], as_json: bool) -> None:
    if as_json:
        print_json(facts)
        return
    shown = facts | {"pid": facts["pid"] and str(facts["pid"])}
    print_facts({key.replace("_", " "): v for key, v in shown.items() if v is not None})
    if facts["browser"]:
        click.echo(
            f"\nOpen {facts['browser']} and connect to {facts['uri']} as {facts['username']},\n"
            f"with the password that is in {facts['password_file']}."
        )
