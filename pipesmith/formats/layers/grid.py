"""The tables in a grid of cells, among titles, notes and empty rows."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from pipesmith.formats.columns import headers, numbers, vocabulary
from pipesmith.formats.columns.records import refusal
from pipesmith.formats.layers.layer import Layer, by_kind, shapes_of
from pipesmith.formats.source import Reading, Source
from pipesmith.formats.units import UNITS
from pipesmith.outcomes import some

Row = tuple[str, Sequence[Any]]
"""Where it is, and its cells; an empty cell is None."""

MAX_COLUMNS = 1000
_TITLE_ROWS = 100
_GEOMETRY = ("wkt", "geometry", "geom", "wktgeom", "thegeom")
_TOTAL = re.compile(r"(grand |sub)?(totals?|sum|summe|gesamt|suma)\s*:?", re.IGNORECASE)


def header_score(cells: Sequence[Any], source: Source) -> int:
    """How many of our fields a row names, in the kind of table that it fits best."""
    texts = [cell for cell in cells[:MAX_COLUMNS] if isinstance(cell, str) and len(cell) < 200]
    theirs = {name.casefold() for name in source.options.fields.values()}
    own = sum(text.casefold() in theirs or text.casefold() in _GEOMETRY for text in texts)
    own += any(headers.depth_column(text) for text in texts)
    return own + headers.most_fields(texts, vocabulary.EVERY)


def find_tables(blank: Layer, rows: Iterable[Row], reading: Reading) -> list[Layer]:
    """`blank` has the name and the source. A header after an empty row or a title starts a further table."""
    tables: list[tuple[list[str], list[Row]]] = []
    titles: list[Row] = []
    asides: list[Row] = []
    after_gap = True
    for where, cells in rows:
        filled = [cell for cell in cells if cell is not None]
        if not filled:
            after_gap = True
            continue
        is_text = len(filled) > 1 and all(isinstance(cell, str) for cell in filled)
        names = _names(cells) if is_text else []
        may_start = (after_gap or not tables[-1][1]) and not any(map(_is_number, filled)) if tables else True
        if tables and is_text and names == tables[-1][0]:
            pass
        elif tables and not tables[-1][1] and _is_unit_row(filled):
            padded = zip(tables[-1][0], [*_names(cells), *[""] * MAX_COLUMNS], strict=False)
            tables[-1] = ([_with_unit(name, unit, blank, where) for name, unit in padded], [])
        elif len(filled) > 1 and may_start and header_score(cells, blank.source) >= 2:
            tables.append((_names(cells), []))
        elif not tables:
            titles.append((where, filled))
            if len(titles) > _TITLE_ROWS:
                break
        elif _is_aside(filled):
            asides.append((where, filled))
        else:
            tables[-1][1].append((where, cells))
        after_gap = len(filled) < 2
    if tables:
        _report(blank, titles, asides, reading)
    elif titles:
        # No header is known: the widest row stands in, so that a refusal can say what the file has.
        return [replace(blank, headers=_names(max((cells for _, cells in titles), key=len)))]
    found = [_layer(blank, names, body) for names, body in tables if body]
    return [each for layer in found for each in by_kind(replace(layer, name="") if len(found) > 1 else layer)]


def _names(cells: Sequence[Any]) -> list[str]:
    names = [" ".join(str(cell).split()) if cell is not None else "" for cell in cells]
    while names and not names[-1]:
        names.pop()
    return names


def _is_number(cell: Any) -> bool:
    return not isinstance(cell, str) or bool((written := numbers.parse(cell)) and not written.before + written.after)


def _is_unit_row(filled: Sequence[Any]) -> bool:
    if not all(isinstance(cell, str) and not _is_number(cell) for cell in filled):
        return False
    said = [words for cell in filled if (words := headers.words(cell))]
    known = [any(headers.unit_of(words, quantity) for quantity in (*UNITS, "share")) for words in said]
    return 2 * sum(known) > len(known) or all(cell[0] in "([" for cell in filled)


def _with_unit(name: str, unit: str, blank: Layer, where: str) -> str:
    said = headers.words(unit)
    if not said or headers.words(name)[-len(said) :] == said:
        return name
    if any(headers.stated_unit(name, quantity) for quantity in (*UNITS, "share")):
        raise refusal(blank, f"In {where}, the unit {unit[:30]!r} differs from that of {name[:60]!r}. Remove one.")
    return f"{name} ({unit.strip('[]() ')})"


def _is_aside(filled: Sequence[Any]) -> bool:
    """A note, a heading between rows, or a sum."""
    first = filled[0]
    if not isinstance(first, str) or first.upper().startswith(("POINT", "LINESTRING", "MULTI")):
        return False
    return bool(_TOTAL.fullmatch(first)) or first.startswith("# ") or (len(filled) == 1 and not _is_number(first))


def _report(blank: Layer, titles: list[Row], asides: list[Row], reading: Reading) -> None:
    def listed(rows: list[Row]) -> str:
        return some((f"{where} ({str(cells[0])[:60]!r})" for where, cells in rows), 10)

    if titles:
        reading.note("ignored", f"{blank.label}: above the header, {listed(titles)}.")
    if asides:
        message = f"{blank.label}: {listed(asides)} looked like a note, a heading or a sum, and was not read."
        reading.warn("row-ignored", f"{message} What applies to rows must stand in a column.")
    for where, cells in titles:
        if re.search(r"\b(feet|ft|inch(es)?|gpm|psi|m[3³]/[hds]|l/min)\b", " ".join(map(str, cells)), re.IGNORECASE):
            message = f"{blank.label}, {where} seems to name units, but only those in headers and import.units count."
            reading.warn("row-ignored", message)


def _layer(blank: Layer, names: list[str], body: list[Row]) -> Layer:
    wheres, width = [where for where, _ in body], len(names)
    rows = [[*cells[:width], *[None] * (width - len(cells))] for _, cells in body]
    at = next((at for at, name in enumerate(names) if headers.squashed(name) in _GEOMETRY), None)
    shapes = None
    if at is not None:
        texts = [row.pop(at) for row in rows]
        with np.errstate(all="ignore"):
            geometries = shapely.from_wkt([_plain_wkt(text) for text in texts], on_invalid="ignore")
        for where, text, geometry in zip(wheres, texts, geometries, strict=True):
            if text is not None and geometry is None:
                raise blank.source.refusal(f"{names[at]} is not a valid point or line in WKT. Correct it.", where)
        names, shapes = names[:at] + names[at + 1 :], shapes_of(geometries)
    return replace(blank, headers=names, rows=rows, wheres=wheres, shapes=shapes)


def _plain_wkt(text: Any) -> str | None:
    """Curves and collections are left out: the first are not supported, and the second can nest without end."""
    is_plain = isinstance(text, str) and re.match(r"(MULTI)?(POINT|LINESTRING|POLYGON)", text, re.IGNORECASE)
    return text if is_plain else None
