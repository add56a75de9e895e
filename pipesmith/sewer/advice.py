"""Warnings about a sewer design that meets its criteria."""

from collections.abc import Iterator

import numpy as np

from pipesmith.arrays import Floats
from pipesmith.outcomes import Notice
from pipesmith.sewer.answer import Sewer
from pipesmith.sewer.cautions import cautions, notice_for
from pipesmith.sewer.model import PriceTable

HIGH_DROP = 0.6


def design_notices(sewer: Sewer) -> Iterator[Notice]:
    problem, size = sewer.problem, sewer.layout.size
    manholes, pipes, catalog = problem.manholes, problem.pipes, problem.catalog
    yield from _suspect_units(sewer)
    yield from cautions(pipes.ids, sewer.uniform, sewer.channel.slope)
    yield from notice_for(
        "high-drop",
        manholes.ids,
        sewer.manhole_drop > HIGH_DROP,
        "A pipe enters more than 0.6 m above the invert of manhole {}. The cost includes no drop structure.",
    )

    def last_row(tables: tuple[PriceTable, ...]) -> Floats:
        return np.array([table.depths[-1] + 1e-9 if len(table.depths) > 1 else np.inf for table in tables])[size]

    yield from notice_for(
        "beyond-price-table",
        pipes.ids,
        ((sewer.depth_up + sewer.depth_down) / 2 > last_row(catalog.pipe_prices))
        | (sewer.depth_up > last_row(catalog.manhole_prices)),
        "Deeper than the price tables go: pipe {}. The last row's price was used, so the cost is probably too low.",
    )
    yield from notice_for(
        "no-flow", pipes.ids, problem.flow == 0, "No flow reaches pipe {}. Is a catchment or an inflow missing?"
    )
    at_outlet = manholes.inflow + manholes.sealed_area + manholes.population > 0
    yield from notice_for(
        "load-at-outlet",
        manholes.ids,
        at_outlet & (np.arange(len(at_outlet)) == problem.outlet),
        "The load at the outlet {} enters no pipe, so it has no effect on the design.",
    )
    largest_arriving = np.zeros_like(manholes.ground)
    np.maximum.at(largest_arriving, pipes.lower, problem.flow)
    yield from notice_for(
        "flow-shrinks",
        pipes.ids,
        problem.flow < 0.9 * largest_arriving[pipes.upper],
        "The design flow of pipe {} is well below that of a pipe that drains into it. Unless an overflow takes the "
        "rest, it is too small.",
    )


def _suspect_units(sewer: Sewer) -> Iterator[Notice]:
    problem = sewer.problem
    rain, sewage = problem.loads.rain * 1e7, problem.loads.sewage * 86_400_000
    for suspect, message in (
        (problem.catalog.diameter.max() < 0.1, "No size is as large as 100 mm. Are the diameters in cm or inches?"),
        (np.median(problem.pipes.length) < 2, "Most pipes are shorter than 2 m. Are the lengths in km or degrees?"),
        (0 < rain < 10, f"A rain of {rain:.3g} l/(s ha) is a drizzle. 1 mm/h is 2.78 l/(s ha)."),
        (0 < sewage < 10, f"The peak sewage flow is {sewage:.3g} l per person and day. Is it in m3?"),
    ):
        if suspect:
            yield Notice("suspect-unit", message)
