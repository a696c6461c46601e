"""Cypher, one statement to a file.

A file whose name starts with an underscore is the store's own. The others are the library for
users. Each opens with a comment: a line on what it gives, then a line for each parameter.
"""

import re
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

_PARAMETER = re.compile(r"^// \$(\w+): .*?(?:\(default (\d+)\))?$", re.MULTILINE)


@dataclass(frozen=True)
class Query:
    """A query of the library. ``parameters`` gives each one's default, or None if it has none."""

    name: str
    summary: str
    parameters: dict[str, int | None]


@cache
def text(name: str) -> str:
    """The statement in a file."""
    return files(__name__).joinpath(f"{name}.cypher").read_text("utf-8")


@cache
def library() -> dict[str, Query]:
    """The queries for users, by name.

    >>> library()["loosest"].parameters
    {'grid': None, 'limit': 10}
    """
    names = sorted(file.name for file in files(__name__).iterdir())
    stems = [match[1] for name in names if (match := re.fullmatch(r"([^_]\w*)\.cypher", name))]
    return {stem: _described(stem) for stem in stems}


def _described(name: str) -> Query:
    found = _PARAMETER.findall(text(name))
    summary = text(name).splitlines()[0].removeprefix("// ")
    return Query(name, summary, {key: int(default) if default else None for key, default in found})
