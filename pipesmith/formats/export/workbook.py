"""XLSX: a sheet for each table, and the warnings and the import report."""

import re
from collections.abc import Iterator
from io import BytesIO
from typing import Any

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Font, PatternFill
from openpyxl.utils import get_column_letter

from pipesmith.formats.documents import FinishedJob
from pipesmith.formats.export.sheets import sheet_tables
from pipesmith.formats.media import CannotRender
from pipesmith.formats.tables.table import Cell, Column, Table, tabulate

_MAX_ROWS = 1_048_575
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def workbook(job: FinishedJob) -> bytes:
    tables = list(_tables(job))
    if any(len(table.rows) > _MAX_ROWS for table in tables):
        raise CannotRender(f"A sheet holds {_MAX_ROWS:,} rows, and this result has more. Choose csv.")
    book, content = Workbook(write_only=True), BytesIO()
    book.properties.creator = "Pipesmith"
    for table in tables:
        _fill(book.create_sheet(table.name[:31]), table)
    book.save(content)
    return content.getvalue()


def _tables(job: FinishedJob) -> Iterator[Table]:
    yield from sheet_tables(job)
    for name, first, rows in (
        ("warnings", Column("code", "Code"), job.result["warnings"]),
        ("import", Column("kind", "Kind"), job.result.get("import", {}).get("notes")),
    ):
        if rows:
            yield tabulate(name, name, (first, Column("message", "Message")), rows)


def _fill(sheet: Any, table: Table) -> None:
    headings = [f"{column.heading} ({column.unit})" if column.unit else column.heading for column in table.columns]
    for at, (column, heading) in enumerate(zip(table.columns, headings, strict=True)):
        widest = max((len(column.text(row[at])) for row in table.rows[:200]), default=0)
        sheet.column_dimensions[get_column_letter(at + 1)].width = min(120, max(len(heading) + 2, widest) + 3)
    sheet.freeze_panes = "A2"
    sheet.auto_filter.ref = f"A1:{get_column_letter(len(headings))}{len(table.rows) + 1}"
    header = [_filled(WriteOnlyCell(sheet), heading) for heading in headings]
    for cell in header:
        cell.font, cell.fill = Font(bold=True), PatternFill("solid", fgColor="DDE6EE")
    sheet.append(header)
    # A row is written as it is appended, so each column's styled cell can serve for all rows.
    cells = [WriteOnlyCell(sheet) for _ in table.columns]
    for cell, column in zip(cells, table.columns, strict=True):
        cell.number_format = "@" if column.decimals is None else f"#,##0.{'0' * column.decimals}".rstrip(".")
    for row in table.rows:
        sheet.append([None if value is None else _filled(cell, value) for cell, value in zip(cells, row, strict=True)])


def _filled(cell: Any, value: Cell) -> Any:
    cell.value = _NOT_IN_XML.sub("\ufffd", value) if isinstance(value, str) else value
    if isinstance(value, str):
        # Left to itself, openpyxl stores text that starts with = as a formula, and #N/A as an error.
        cell.data_type = "s"
    return cell
