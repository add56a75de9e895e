"""Each pipe's length: from its field or its line, with the two held against each other."""

from collections.abc import Sequence
from math import hypot, isclose
from statistics import median

import numpy as np

from pipesmith.formats.columns.records import RecordReader, refusal
from pipesmith.formats.crs import Ground
from pipesmith.formats.network.frame import fits_degrees, stated_unit
from pipesmith.formats.network.topology import Run
from pipesmith.formats.units import FOOT
from pipesmith.outcomes import some

_OTHER_UNITS = {"ft": 1 / FOOT, "km": 0.001, "mm": 1000.0, "cm": 100.0, "in": 12 / FOOT, "mi": 1 / 5280 / FOOT}
_LONGEST_USUAL_PIPE = 30_000.0


def settle_lengths(pipes: Sequence[Run], ground: Ground, reader: RecordReader) -> list[Run]:
    """Sets `length` to the one that counts, and returns the pipes for which it was measured."""
    mode, reading = reader.options.lengths, reader.reading
    stated = [run for run in pipes if run.whole.values.get("length_m")]
    drawn = [run for run in stated if run.length and run.whole.shape]
    is_scaled = bool(ground.crs or (drawn and stated_unit(drawn[0].whole.layer, reader)))
    if mode == "geometry" or (mode is None and drawn and is_scaled and _are_map_lengths(drawn, ground, reader)):
        stated = [run for run in stated if run.length is None]
    elif mode is None and drawn and is_scaled:
        _compare(drawn, reader)
    by_field = set(map(id, stated))
    measured = [run for run in pipes if run.length is not None and id(run) not in by_field]
    if measured:
        _check_scale(measured, ground, reader)
        way = "on the ellipsoid" if ground.crs and not ground.crs.is_engineering else "in plan"
        ids = [run.id for run in measured] if stated else []
        reading.note("converted", f"The lengths of {len(measured):,} pipes were measured {way}.", ids, "link")
    if straight := [run.id for run in measured if not run.whole.shape]:
        reading.note(
            "assumed", f"{some(straight)}: no length and no line, so straight from node to node.", straight, "link"
        )
    for run in stated:
        run.length = _field(run)
    return measured


def _field(run: Run) -> float:
    return float(run.whole.values["length_m"] * run.share)


def _are_map_lengths(drawn: Sequence[Run], ground: Ground, reader: RecordReader) -> bool:
    """A GIS fills a length field in the map's units, which in degrees and Web Mercator are not metres."""
    sample = [run for run in drawn[:200] if run.points is not None]
    on_map = median(
        _field(run) / Ground(None, ground.unit).steps(run.points).sum() for run in sample if run.points is not None
    )
    on_ground = median(_field(run) / (run.length or 1) for run in sample)
    if not isclose(on_map, 1, abs_tol=0.002) or isclose(on_ground, 1, abs_tol=0.005):
        return False
    message = f"{drawn[0].whole.layer.label}: the length field holds distances on the map, {on_ground:.3g} times those"
    reader.reading.warn("length-differs", f"{message} on the ground. The ground lengths were used.")
    return True


def _compare(drawn: Sequence[Run], reader: RecordReader) -> None:
    ratio = median(_field(run) / (run.length or 1) for run in drawn)
    if any(
        isclose(ratio, size, rel_tol=0.1) or isclose(1 / ratio, size, rel_tol=0.1) for size in _OTHER_UNITS.values()
    ):
        raise refusal(
            drawn[0].whole.layer,
            f"The length field is {ratio:.3g} times the drawn length, so one of them is in another unit. Set "
            "import.units, or say in import.lengths whether the field or the geometry counts.",
        )
    odd = [run for run in drawn if not isclose(_field(run), run.length or 0, rel_tol=0.1, abs_tol=2)]
    if odd:
        listed = some(f"{run.id} ({_field(run):.1f} m, drawn {run.length:.1f} m)" for run in odd)
        message = f"The length field differs from the line by over 10 %: {listed}. The field was used;"
        reader.reading.warn("length-differs", f"{message} import.lengths chooses.", (run.id for run in odd), "link")


def _check_scale(measured: Sequence[Run], ground: Ground, reader: RecordReader) -> None:
    """Lengths are measured only where the unit of the coordinates is believable."""
    layer, usual = measured[0].whole.layer, median(run.length or 0 for run in measured)
    if "coordinates" in reader.options.units or layer.source.crs:
        return
    advice = "Give import.crs, or the unit in import.units.coordinates."
    if ground.crs:
        if ground.crs.is_geographic and usual > _LONGEST_USUAL_PIPE:
            raise refusal(layer, f"Read as degrees, a pipe is about {usual / 1000:,.0f} km long. {advice}")
        return
    points = np.concatenate([run.points for run in measured if run.points is not None])
    if usual < ground.unit and fits_degrees(points):
        raise refusal(layer, f"It has no coordinate system, and its coordinates look like degrees. {advice}")
    unit = layer.drawing_unit
    if usual < 1 or usual > _LONGEST_USUAL_PIPE:
        raise refusal(layer, f"Read in {unit or 'm'}, a pipe is about {usual:,.3g} m long. {advice}")
    if unit in ("in", "mm", "cm") and usual < 20:
        message = f"{layer.label} is said to be in {unit}, which makes a pipe about {usual:.1f} m long."
        reader.reading.warn("unit-assumed", f"{message} CAD templates often state the wrong unit. {advice}")
    if not unit and not reader.coordinates_stated:
        message = f"{layer.label} has no coordinate system or unit. Lengths were measured as if it were in metres."
        reader.reading.warn("unit-assumed", f"{message} {advice}")
        reader.assumed.setdefault("coordinates", (layer, "coordinates"))


def warn_of_slopes(measured: Sequence[Run], levels: dict[str | None, float], reader: RecordReader) -> None:
    steep = [
        run.id
        for run in measured
        if run.length and run.start in levels and run.end in levels
        if hypot(run.length, levels[run.start] - levels[run.end]) > 1.02 * run.length + 1
    ]
    if steep:
        message = f"{some(steep)}: so steep that the pipe is over 2 % longer than in plan, where it was measured."
        reader.reading.warn("length-differs", f"{message} Give the true length in a length field.", steep, "link")
