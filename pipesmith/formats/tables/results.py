"""The tables of any process's result."""

from importlib import import_module

from pipesmith.formats.documents import Document
from pipesmith.formats.tables.table import Table


def result_tables(process_id: str, result: Document) -> list[Table]:
    """The main schedule comes first. A table named `summary` has one row and comes last."""
    module = import_module(f"pipesmith.formats.tables.{process_id.split('-')[0]}")
    return [table for table in module.tables(result) if table.rows]
