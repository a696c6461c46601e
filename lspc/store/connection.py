"""The connection to Neo4j: transactions, and one clear line for each way that they fail."""

import logging
import os
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager
from typing import Any, NamedTuple, TypeVar

import neo4j
from neo4j import exceptions

import lspc.queries as queries
from lspc.errors import DatabaseError, InputError
from lspc.store.guard import only_reads
from lspc.store.local import USERNAME, LocalServer
from lspc.waiting import announced

T = TypeVar("T")
#: The columns and rows of a result, as plain values.
Answer = tuple[list[str], list[list[Any]]]
_DriverTransaction = neo4j.ManagedTransaction | neo4j.Transaction

_PATIENCE_SECONDS = 4.0
# The local server is known to run, so it is slow to answer only if the machine is busy.
_LOCAL_PATIENCE_SECONDS = 60.0
_BATCH = 10_000
_ATTEMPTS = 10
_VANISHED = "Neo.ClientError.Statement.EntityNotFound"
_USERS_FAULT = ("Statement", "Schema", "Procedure")

# Or Python prints the driver's warning about each retry, ahead of the error that matters.
logging.getLogger("neo4j").addHandler(logging.NullHandler())


class Overtaken(Exception):
    """Someone edited the grid during this transaction, which must start again."""


class Moment(NamedTuple):
    """A state of a database. No two of its states have the same."""

    #: Its store, and the start of its server. A restore takes the bookmarks back, so that they
    #: come round again with other content, but it needs a restart.
    incarnation: str
    #: They name its latest commit.
    bookmarks: tuple[str, ...]


class Transaction:
    """Runs the statements of ``queries/`` for one grid, which each receives as ``$grid``."""

    def __init__(self, transaction: _DriverTransaction, grid: str) -> None:
        self._transaction = transaction
        self.grid = grid
        #: How many have been run.
        self.statements = 0

    def on(self, grid: str) -> "Transaction":
        """The same transaction, for another grid."""
        return Transaction(self._transaction, grid)

    def run(self, statement: str, /, **parameters: Any) -> list[neo4j.Record]:
        self.statements += 1
        return list(self._transaction.run(queries.text(statement), parameters, grid=self.grid))

    def run_each(self, statement: str, rows: list[Any], /, **parameters: Any) -> list[neo4j.Record]:
        """Run a statement that unwinds ``$rows``, a batch at a time."""
        batches = (rows[start : start + _BATCH] for start in range(0, len(rows), _BATCH))
        return [r for batch in batches for r in self.run(statement, rows=batch, **parameters)]

    def ask(self, cypher: str, parameters: Mapping[str, Any]) -> Answer:
        """Run the text of a query of the library."""
        return _answer(self._transaction.run(cypher, dict(parameters)))


class Connection:
    """A database on a server. A driver that is handed in stays its owner's to close."""

    def __init__(self, target: str | neo4j.Driver | None, auth: Any, database: str | None) -> None:
        self._owns_driver = target is None or isinstance(target, str)
        self._indexed = False
        #: Whether it is a single server that can be restored only while it is down, if known.
        self._is_alone: bool | None = None
        local = target is None and not os.environ.get("NEO4J_URI")
        if target is None:
            target, auth, database = _from_environment(auth, database)
        self._database = database
        self._where = f"Neo4j at {without_login(target)}" if isinstance(target, str) else "Neo4j"
        patience = _LOCAL_PATIENCE_SECONDS if local else _PATIENCE_SECONDS
        self._driver = _open_driver(target, auth, patience) if isinstance(target, str) else target
        try:
            # Not in a managed transaction, whose retries would delay the bad news.
            with self._session() as session:
                session.run(queries.text("ping")).consume()
        except DatabaseError:
            self.close()
            raise

    def close(self) -> None:
        if self._owns_driver:
            self._driver.close()

    def moment(self) -> Moment | None:
        """The present one, or None where bookmarks cannot be trusted to tell moments apart.

        That is any edition but Community: a member of a cluster may lag, and a database there can
        be restored while its server runs.
        """
        if self._is_alone is False:
            return None
        with self._session(chained=False) as session:
            try:
                found = session.run(queries.text("incarnation")).values()
            except exceptions.ClientError:
                found = []
            bookmarks = tuple(sorted(session.last_bookmarks().raw_values))
        self._is_alone = bool(found and bookmarks) and found[0][0] == "community" and all(found[0])
        return Moment(repr(found), bookmarks) if self._is_alone else None

    def transact(
        self,
        grid: str,
        work: Callable[[Transaction], T],
        *,
        commit: bool = True,
        after: Moment | None = None,
    ) -> T:
        """Do the work in one transaction, which sees all up to ``after``. It may be repeated.

        Even reads go this way: they take the grid's lock, and a cluster's followers may lag.
        """

        def attempt(transaction: _DriverTransaction) -> T:
            try:
                return work(Transaction(transaction, grid))
            except exceptions.ClientError as error:
                if error.code == _VANISHED:
                    raise Overtaken from error
                raise

        busy = f"Working on grid {grid!r}, or waiting for another client to finish with it"
        for _ in range(_ATTEMPTS):
            try:
                with announced(lambda: busy), self._session(after=after) as session:
                    if commit:
                        return session.execute_write(attempt)
                    with closing(session.begin_transaction()) as rolled_back:
                        return attempt(rolled_back)
            except Overtaken:
                continue
        raise DatabaseError(f"grid {grid!r} changed {_ATTEMPTS} times while in use. Try again")

    def create_indexes(self) -> None:
        """Create what is missing. Only lspc's own label gets a constraint."""
        if self._indexed:
            return

        def create(transaction: neo4j.ManagedTransaction) -> None:
            for statement in queries.text("indexes").split(";")[:-1]:
                transaction.run(statement).consume()

        with self._session() as session:
            try:
                session.execute_write(create)
            except exceptions.ClientError:
                # IF NOT EXISTS does not cover a client that is creating them at the same moment.
                session.execute_write(create)
        self._indexed = True

    def query(self, cypher: str, parameters: Mapping[str, Any], *, write: bool) -> Answer:
        """Run a user's statement. It is never retried, as it may not be safe to repeat."""
        with self._session(neo4j.WRITE_ACCESS if write else neo4j.READ_ACCESS) as session:
            try:
                if not write and not only_reads(session, cypher, parameters):
                    raise InputError(
                        "this query writes, or administers the server. "
                        "Allow that with --write, or write=True in Python"
                    )
                return _answer(session.run(cypher, dict(parameters)))
            except exceptions.ClientError as error:
                if (error.code or "...").split(".")[2] not in _USERS_FAULT:
                    raise
                raise InputError(f"Neo4j refused the query: {error.message}") from error
            except OverflowError as error:
                raise InputError(f"a parameter cannot be sent to Neo4j: {error}") from error

    @contextmanager
    def _session(
        self, access: str = neo4j.WRITE_ACCESS, *, chained: bool = True, after: Moment | None = None
    ) -> Iterator[neo4j.Session]:
        """On a cluster, a ``chained`` session waits for this driver's earlier writes.

        A single server needs no such wait, and after a restore it would be for a commit to come.
        """
        chain = self._driver.execute_query_bookmark_manager
        try:
            with self._driver.session(
                database=self._database,
                default_access_mode=access,
                bookmark_manager=chain if chained and not self._is_alone else None,
                bookmarks=neo4j.Bookmarks.from_raw_values(after.bookmarks) if after else None,
                notifications_min_severity="OFF",
            ) as session:
                yield session
        except (exceptions.Neo4jError, exceptions.DriverError) as error:
            raise self._explained(error) from error
        except UnicodeError as error:
            raise InputError(f"some text cannot be sent to Neo4j: {error}") from error

    def _explained(self, error: Exception) -> DatabaseError:
        if isinstance(error, exceptions.AuthError):
            return DatabaseError(
                f"{self._where} refused the login. Check NEO4J_USERNAME and NEO4J_PASSWORD"
            )
        if isinstance(error, exceptions.IncompleteCommit):
            return DatabaseError(
                f"lost {self._where} during a commit: the change is stored whole or not at all"
            )
        if isinstance(error, exceptions.Neo4jError):
            return DatabaseError(f"{self._where} failed: {_first_line(error.message or error)}")
        cause = _root_cause(error)
        reason = _first_line(getattr(cause, "strerror", None) or cause)
        return DatabaseError(
            f"cannot reach {self._where} ({reason}). Check that it runs; "
            "with NEO4J_URI unset, lspc starts a local server"
        )


def without_login(uri: str) -> str:
    """An address that is fit to print.

    >>> without_login("bolt://ann:secret@localhost:7687")
    'bolt://localhost:7687'
    """
    return re.sub(r"^(.*?://)?.*@", r"\1", uri)


def _root_cause(error: BaseException) -> BaseException:
    inner = error.exceptions[0] if isinstance(error, BaseExceptionGroup) else error.__cause__
    return error if inner is None else _root_cause(inner)


def _first_line(said: object) -> str:
    return (str(said) or repr(said)).splitlines()[0].rstrip(":")


def _from_environment(auth: Any, database: str | None) -> tuple[str, Any, str | None]:
    uri, password = os.environ.get("NEO4J_URI"), os.environ.get("NEO4J_PASSWORD")
    if not uri:
        server = LocalServer()
        server.start()
        return server.uri, server.auth, database or "neo4j"
    if auth is None and password:
        auth = (os.environ.get("NEO4J_USERNAME") or USERNAME, password)
    return uri, auth, database or os.environ.get("NEO4J_DATABASE") or None


def _open_driver(uri: str, auth: Any, patience: float) -> neo4j.Driver:
    if uri != without_login(uri):
        raise DatabaseError("give the login in NEO4J_USERNAME and NEO4J_PASSWORD, not in the URI")
    try:
        if not uri.lower().startswith(("bolt", "neo4j")):
            raise ValueError("the driver would take Browser's address for its HTTP preview")
        return neo4j.GraphDatabase.driver(
            uri,
            auth=auth,
            connection_timeout=patience,
            connection_acquisition_timeout=2 * patience,
            max_transaction_retry_time=_PATIENCE_SECONDS,
            initial_retry_delay=0.2,
            telemetry_disabled=True,
        )
    except (exceptions.ConfigurationError, ValueError) as error:
        raise DatabaseError(
            f"{uri!r} is not a Neo4j address, such as bolt://localhost:7687 or neo4j+s://HOST"
        ) from error


def _answer(result: neo4j.Result) -> Answer:
    return list(result.keys()), [list(map(_plain, record)) for record in result]


def _plain(value: Any) -> Any:
    """Nodes and relationships become their properties, and times become ISO 8601 text."""
    if isinstance(value, neo4j.graph.Path):
        steps = zip(value.relationships, value.nodes[1:], strict=True)
        return _plain([value.start_node, *(part for step in steps for part in step)])
    if isinstance(value, dict | neo4j.graph.Entity):
        return {key: _plain(item) for key, item in value.items()}
    if hasattr(value, "iso_format"):
        return value.iso_format()
    return list(map(_plain, value)) if isinstance(value, list | tuple) else value
