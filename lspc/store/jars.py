"""Fetch Neo4j's jars once, and check each against its committed SHA-256 sum.

The jars are GPL-3, so they are fetched and never shipped. ``server.tsv`` lists the runtime
dependencies of ``org.neo4j:neo4j``, and ``browser.tsv`` lists Neo4j Browser.
"""

import csv
import logging
import os
import re
import shutil
import subprocess
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from hashlib import file_digest, sha256
from importlib.resources import files
from pathlib import Path

from platformdirs import user_cache_path

from lspc.errors import DatabaseError
from lspc.waiting import locked, progress_bar

log = logging.getLogger(__name__)

_PATIENCE_SECONDS = 8
_WHAT_TO_DO = (
    "Check the network, or set LSPC_MAVEN_URL to a Maven mirror, or set NEO4J_URI to a server of "
    "your own. 'lspc solve CASE' and 'lspc bounds CASE' need no database"
)
_POM = """<project><modelVersion>4.0.0</modelVersion>
<groupId>lspc</groupId><artifactId>jars</artifactId><version>1</version>
<dependencies>{}</dependencies></project>"""
_DEPENDENCY = """<dependency><groupId>{0.group}</groupId><artifactId>{0.artifact}</artifactId>
<version>{0.version}</version><classifier>{0.classifier}</classifier>
<exclusions><exclusion><groupId>*</groupId><artifactId>*</artifactId></exclusion></exclusions>
</dependency>"""


@dataclass(frozen=True)
class Jar:
    """A jar's Maven coordinates and checksum."""

    group: str
    artifact: str
    version: str
    classifier: str
    sha256: str

    @property
    def filename(self) -> str:
        return "-".join(filter(None, [self.artifact, self.version, self.classifier])) + ".jar"

    def is_in(self, folder: Path) -> bool:
        """Whether the folder holds this very jar."""
        try:
            with (folder / self.filename).open("rb") as file:
                return file_digest(file, "sha256").hexdigest() == self.sha256
        except FileNotFoundError:
            return False


def listed(name: str) -> list[Jar]:
    """The jars of ``server`` or of ``browser``."""
    lines = files(__package__).joinpath(f"{name}.tsv").read_text("utf-8").splitlines()
    return [Jar(**row) for row in csv.DictReader(lines, delimiter="\t")]


def cache_folder() -> Path:
    folder = Path(os.environ.get("LSPC_CACHE") or user_cache_path("lspc")).resolve()
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def fetched(name: str, jars: Sequence[Jar] | None = None) -> Path:
    """A folder in the user's cache with exactly these jars, or those listed under this name.

    It is whole or absent.
    """
    jars = listed(name) if jars is None else jars
    cache = cache_folder()
    version = sha256("".join(jar.sha256 for jar in jars).encode()).hexdigest()[:12]
    folder = cache / f"{name}-{version}"
    with locked(cache / f"{folder.name}.lock", f"fetching the Neo4j {name}"):
        if not all(jar.is_in(folder) for jar in jars):
            log.info("Fetching the Neo4j %s into %s. This happens once.", name, cache)
            _fetch(jars, folder)
    return folder


def _fetch(jars: Sequence[Jar], folder: Path) -> None:
    scratch = folder.with_suffix(".part")
    shutil.rmtree(scratch, ignore_errors=True)
    staged = scratch / "jars"
    staged.mkdir(parents=True)
    try:
        mirror = os.environ.get("LSPC_MAVEN_URL")
        with progress_bar("Fetching jars", len(jars)) as advance:
            if mirror or not _fetch_with_maven(jars, staged, advance):
                _fetch_with_jgo(jars, staged, mirror, advance)
        if wrong := [jar.filename for jar in jars if not jar.is_in(staged)]:
            raise DatabaseError(
                f"{wrong[0]} does not match its checksum, so nothing was kept. {_WHAT_TO_DO}"
            )
        shutil.rmtree(folder, ignore_errors=True)
        staged.rename(folder)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def _fetch_with_maven(jars: Sequence[Jar], staged: Path, advance: Callable[[int], None]) -> bool:
    """Maven goes first where it is installed, as it knows the user's mirrors and proxies."""
    maven = shutil.which("mvn")
    if maven is None:
        return False
    pom = staged.with_name("pom.xml")
    pom.write_text(_POM.format("".join(map(_DEPENDENCY.format, jars))), "utf-8")
    command = [
        *(maven, "--batch-mode", "dependency:copy-dependencies"),
        f"-DoutputDirectory={staged.name}",
        f"-Daether.connector.connectTimeout={_PATIENCE_SECONDS * 1000}",
        f"-Daether.connector.requestTimeout={_PATIENCE_SECONDS * 1000}",
    ]
    with subprocess.Popen(
        command,
        cwd=pom.parent,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
    ) as process:
        wanted = {jar.filename.encode() for jar in jars}
        for line in process.stdout or ():
            if b"Downloading" not in line:
                fetched = wanted & set(re.findall(rb"[\w.-]+\.jar", line))
                wanted -= fetched
                advance(len(fetched))
    if process.returncode:
        log.info("Maven failed. Trying without it.")
    return process.returncode == 0


def _fetch_with_jgo(
    jars: Sequence[Jar], staged: Path, mirror: str | None, advance: Callable[[int], None]
) -> None:
    from jgo.maven import MavenContext

    context = MavenContext(
        repo_cache=staged.with_name("repository"),
        local_repos=[],
        remote_repos={"mirror": mirror.rstrip("/")} if mirror else None,
        timeout=_PATIENCE_SECONDS,
    )
    for jar in jars:
        release = context.project(jar.group, jar.artifact).at_version(jar.version)
        try:
            path = release.artifact(classifier=jar.classifier).resolve()
        except (OSError, RuntimeError) as error:
            # The error's own text may hold the mirror's address, password and all.
            cause = "not found" if type(error) is RuntimeError else type(error).__name__
            raise DatabaseError(f"cannot fetch {jar.filename} ({cause}). {_WHAT_TO_DO}") from None
        path.replace(staged / jar.filename)
        advance(1)
