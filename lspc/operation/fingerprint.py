"""What tells one lspc's code from another's. The version number does not: many commits share it."""

from hashlib import sha256
from pathlib import Path

#: No task runs these. A checkout has them as links, which a search for files does not follow.
_LEFT_OUT = ("ingest", "queries")


def _digest(package: Path) -> str:
    """It is the same for a checkout and its wheel, wherever they lie and however lines end."""
    digest = sha256()
    modules = {
        path.relative_to(package).with_suffix("").parts: path for path in package.rglob("*.py")
    }
    for name, path in sorted(modules.items()):
        if name[0] not in _LEFT_OUT and all(part.isidentifier() for part in name):
            digest.update("\0".join([*name, path.read_text(encoding="utf-8"), ""]).encode())
    return digest.hexdigest()[:12]


#: Taken on import, since a process keeps the code that it has loaded through any later upgrade.
FINGERPRINT = _digest(Path(__file__).parents[1])
