"""Lines in several parts."""

from collections.abc import Iterator

import numpy as np
import shapely

from pipesmith.arrays import Floats
from pipesmith.formats.layers.layer import Shape


def chains(shape: Shape) -> list[Floats]:
    """The parts, with those that run end to end merged. Repeated vertices are dropped, and parts of no length."""
    parts = [part for part in map(_without_repeats, shape.parts) if len(part) > 1]
    if len(parts) < 2:
        return parts
    lines = shapely.multilinestrings([shapely.linestrings(part) for part in parts])
    merged = shapely.line_merge(lines, directed=True)
    if shapely.get_num_geometries(merged) > 1:
        merged = shapely.line_merge(merged)
    return [shapely.get_coordinates(part, include_z=True) for part in shapely.get_parts(merged)]


def _without_repeats(part: Floats) -> Floats:
    if len(part) == 2:
        return part if part[0, 0] != part[1, 0] or part[0, 1] != part[1, 1] else part[:1]
    return part[np.concatenate([[True], (part[1:, :2] != part[:-1, :2]).any(axis=1)])]


def unused_ids(stem: str, taken: set[str]) -> Iterator[str]:
    """stem1, stem2 and so on, without those in `taken`, to which each is added."""
    number = 0
    while True:
        number += 1
        if (name := f"{stem}{number}") not in taken:
            taken.add(name)
            yield name
