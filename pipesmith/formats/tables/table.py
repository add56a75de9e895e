"""One table of a result."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from pipesmith.formats.documents import Document

Cell = str | float | int | bool | None


@dataclass(frozen=True)
class Column:
    key: str
    """The field's name in the result, which carries its unit."""
    heading: str
    unit: str = ""
    decimals: int | None = None
    """Digits shown to people; None for text. Files keep every digit."""

    def text(self, cell: Cell) -> str:
        if cell is None:
            return ""
        if isinstance(cell, bool):
            return "yes" if cell else "no"
        return str(cell) if self.decimals is None or isinstance(cell, str) else f"{cell:z,.{self.decimals}f}"


@dataclass(frozen=True)
class Table:
    name: str
    """Short and in snake_case: a sheet's name."""
    title: str
    columns: Sequence[Column]
    rows: Sequence[Sequence[Cell]]


def tabulate(name: str, title: str, columns: Sequence[Column], records: Iterable[Document]) -> Table:
    """A table of records, without the columns that none of them fills."""
    listed = list(records)
    filled = [column for column in columns if any(record.get(column.key) is not None for record in listed)]
    return Table(name, title, filled or columns, [[record.get(column.key) for column in filled] for record in listed])
