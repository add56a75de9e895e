"""The tables of any process's result."""

from pipesmith.formats.documents import Document
from pipesmith.formats.tables import building, conduit, penstock, pressure, sewer
from pipesmith.formats.tables.table import Table

_TABLES = {
    "pressure-design": pressure.tables,
    "pressure-check": pressure.tables,
    "conduit-capacity": conduit.tables,
    "sewer-design": sewer.tables,
    "penstock-design": penstock.tables,
    "building-supply": building.tables,
}


def result_tables(process_id: str, result: Document) -> list[Table]:
    """The main schedule comes first. A table named `summary` has one row and comes last."""
    return [table for table in _TABLES[process_id](result) if table.rows]
