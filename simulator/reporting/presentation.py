"""Turning a result into a document, one method for each section.

    class Sheet(Presented):
        @section()
        def _fees(self) -> Iterator[Block]:
            yield Table("fees", self.fees, ["book", "cost"], "Fees paid")

That table then appears in the terminal, the page, the workbook and a notebook.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import Any, TypeVar, get_args

from simulator.reporting import html, terminal
from simulator.reporting.document import Block, Document, Medium

Builder = TypeVar("Builder", bound=Callable[[Any], Iterator[Block]])


def section(*only: Medium) -> Callable[[Builder], Builder]:
    """Mark a method as giving the blocks of one section, for every medium or only for these."""

    def mark(method: Builder) -> Builder:
        vars(method)["media"] = only or get_args(Medium)
        return method

    return mark


class Presented(ABC):
    """Something that shows itself in a terminal and in a notebook."""

    @abstractmethod
    def document(self, medium: Medium) -> Document: ...

    def sections(self, medium: Medium) -> dict[str, list[Block]]:
        """The blocks of each marked method that yields any, in the order in which the methods are written."""
        members = {name: member for owner in reversed(type(self).__mro__) for name, member in vars(owner).items()}
        builders = {name: member for name, member in members.items() if medium in getattr(member, "media", ())}
        return {name.lstrip("_"): blocks for name, build in builders.items() if (blocks := list(build(self)))}

    def __repr__(self) -> str:
        return terminal.text(self.document("terminal"))

    def _repr_html_(self) -> str:
        return html.notebook(self.document("notebook"))
