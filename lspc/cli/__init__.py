"""The ``lspc`` command.

These modules import only click and the standard library at the top. Anything heavier is imported
by the command that needs it, so that ``--help`` answers at once.
"""

from lspc.cli.app import main

__all__ = ["main"]
