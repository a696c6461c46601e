"""How a grid, its bounds and a plan show themselves at a prompt and in a notebook."""

from abc import ABC, abstractmethod
from html import escape
from importlib import import_module
from typing import Any


class Displayed(ABC):
    """Gives a class a short summary and a plot."""

    @abstractmethod
    def _summary(self) -> dict[str, str]:
        """A few labelled facts, as plain text."""

    def __repr__(self) -> str:
        facts = ", ".join(f"{label}: {text}" for label, text in self._summary().items())
        return f"<{type(self).__name__} {facts}>"

    def _repr_html_(self) -> str:
        rows = "".join(
            f"<tr><th>{escape(label)}</th><td>{escape(text)}</td></tr>"
            for label, text in self._summary().items()
        )
        return f"<table><caption>{type(self).__name__}</caption>{rows}</table>"

    def plot(self: Any) -> Any:
        """The same as ``lspc.plot(self)``: a plotly figure."""
        # The report lies above whatever it draws, so it is looked up only when it is wanted.
        return import_module("lspc.report").plot(self)
