"""Cypher, one statement to a file.

The files here are the library for users, and those in ``internal`` are the store's own. Each of the
library opens with a comment: a line on what it gives, then a line for each parameter.
"""

import json
import re
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Any

_PARAMETER = re.compile(r"^// \$(\w+): .*?(?:\(default (\S+)\))?$", re.MULTILINE)
_INCLUDE = re.compile(r"^// include (\w+)\n", re.MULTILINE)


@dataclass(frozen=True)
class Query:
    """A query of the library. ``parameters`` gives each one's default, or None if it has none."""

    name: str
    summary: str
    parameters: dict[str, Any]


@cache
def text(name: str) -> str:
    """The statement in a file of the library, or else in an internal one with its includes."""
    public = files(__name__) / f"{name}.cypher"
    file = public if public.is_file() else files(__name__) / "internal" / public.name
    return _INCLUDE.sub(lambda found: text(found[1]), file.read_text("utf-8"))


@cache
def library() -> dict[str, Query]:
    """The queries for users, by name.

    >>> library()["loosest"].parameters
    {'grid': None, 'limit': 10}
    """
    names = sorted(file.name for file in files(__name__).iterdir())
    stems = [name.removesuffix(".cypher") for name in names if name.endswith(".cypher")]
    return {stem: _described(stem) for stem in stems}


def _described(name: str) -> Query:
    found = _PARAMETER.findall(text(name))
    summary = text(name).splitlines()[0].removeprefix("// ")
    return Query(name, summary, {key: json.loads(default or "null") for key, default in found})
