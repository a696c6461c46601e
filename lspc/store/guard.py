"""Whether a user's statement only reads. Read mode alone lets administration through."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

import neo4j

import lspc.queries as queries

_PREAMBLE = re.compile(
    r"(?is)(?:\s|//[^\n]*|/\*.*?\*/|EXPLAIN\b|PROFILE\b|CYPHER\b(?:\s+[\d.]+)?|\w+\s*=\s*\w+)*"
)
_COMMENT = re.compile(r"(?s)//[^\n]*|/\*.*?\*/")
#: Neo4j counts these as administration, with those that kill connections or change settings.
_ONLY_TELL = {
    "dbms.cluster.routing.getRoutingTable",
    "dbms.components",
    "dbms.info",
    "dbms.listCapabilities",
    "dbms.listConfig",
    "dbms.listConnections",
    "dbms.queryJmx",
    "dbms.routing.getRoutingTable",
    "dbms.showCurrentUser",
    "tx.getMetaData",
}


def only_reads(session: neo4j.Session, cypher: str, parameters: Mapping[str, Any]) -> bool:
    """By the server's own plan for it."""
    start = found.end() if (found := _PREAMBLE.match(cypher)) else 0
    options, statement = _COMMENT.sub(" ", cypher[:start]), cypher[start:]
    options = re.sub(r"(?i)\b(EXPLAIN|PROFILE)\b", "", options)
    summary = session.run(f"EXPLAIN {options} {statement}", dict(parameters)).consume()
    steps = list(_steps(summary.plan or {}))
    if any(operator == "TerminateTransactions" for operator, _ in steps):
        return False
    if summary.query_type != "s":
        return summary.query_type == "r"
    if called := {
        what.partition("(")[0] for operator, what in steps if operator == "ProcedureCall"
    }:
        reading = session.run(queries.text("reading_procedures")).value()
        return called <= {*_ONLY_TELL, *reading}
    return bool(re.match(r"(?i)SHOW\b", statement))


def _steps(plan: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    """Each operator of a plan, and its details."""
    yield plan.get("operatorType", "").partition("@")[0], plan.get("args", {}).get("Details", "")
    for child in plan.get("children", ()):
        yield from _steps(child)
