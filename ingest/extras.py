"""Calls into the optional packages that read other tools' files."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any

from lspc.errors import Finding, InputError


def require(package: str, extra: str) -> Any:
    """The package, or an error that says how to get it."""
    try:
        with _quiet():
            return import_module(package)
    except ImportError as error:
        raise InputError(
            f"this format needs {package}, which cannot be imported ({error}): "
            f"install lspc with its extra, as lspc[{extra}] or lspc[all]"
        ) from error


@contextmanager
def read_by(tool: str, source: str) -> Iterator[None]:
    """Turn a failure into an `InputError`: these tools raise anything at all on bad data."""
    try:
        with _quiet():
            yield
    except InputError:
        raise
    except Exception as error:
        cause = f"{type(error).__name__}: {str(error)[:300]}"
        raise InputError(Finding(f"cannot be read as {tool} data ({cause})", source)) from error


@contextmanager
def _quiet() -> Iterator[None]:
    # While the root logger has a handler, PyPSA does not give it one that prints everything.
    handler = logging.NullHandler()
    logging.getLogger().addHandler(handler)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    finally:
        logging.getLogger().removeHandler(handler)
