"""Copy the internal fragments, such as the freshness check, into the queries that use them.

A file of the library must run as it is in Neo4j Browser, so it holds its own copy, between
``// begin NAME`` and ``// end NAME``. Edit ``internal/NAME.cypher``, and run ``make queries``.
"""

import re
from pathlib import Path

from lspc.queries import library, text

_COPY = re.compile(r"^(// begin (\w+)\n).*?^(// end \2\n)", re.MULTILINE | re.DOTALL)


def up_to_date(name: str) -> str:
    """A query of the library, with fresh copies."""
    return _COPY.sub(lambda found: found[1] + text(found[2]) + found[3], text(name))


def trusting(name: str) -> str:
    """A query of the library that takes the grid to be fresh, and so makes no pass over it."""
    return _COPY.sub(lambda f: text("trusted") if f[2] == "freshness" else f[0], text(name))


if __name__ == "__main__":
    for query in library():
        Path(__file__).with_name(f"{query}.cypher").write_text(up_to_date(query), "utf-8")
