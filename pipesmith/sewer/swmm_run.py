"""Running a steady model in EPA SWMM until nothing changes any more."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from swmm.toolkit import solver
from swmm.toolkit.shared_enum import LinkResult, NodeResult, ObjectType

from pipesmith.arrays import Bools, Floats
from pipesmith.formats.swmm.writer import SteadyModel
from pipesmith.outcomes import VerificationFailed

FLOW_TOLERANCE = 0.01
LEAST_FLOW = 1e-3
"""Smaller flows are held to the tolerance of this one."""
_LEVEL_TOLERANCE = 0.001
_STRIDE = 300
_LONGEST = 12 * 3600


@dataclass(frozen=True)
class SteadyState:
    """The end of a run. Arrays have an entry per pipe."""

    inp: str
    flow_error: Floats
    """As a share of the design flow."""
    head_up: Floats
    head_down: Floats
    flooding: Floats
    """At the upper manhole."""
    unsettled: Bools


def engine_name() -> str:
    return f"EPA SWMM {solver.swmm_version_info()}"


def run_until_steady(model: SteadyModel, flow: Floats, step: float, tick: Callable[[], None]) -> SteadyState:
    with TemporaryDirectory(prefix="swmm-") as folder:
        inp, report, output = (Path(folder, f"sewer.{extension}") for extension in ("inp", "rpt", "out"))
        inp.write_text(model.inp(step, _LONGEST + _STRIDE), encoding="utf-8")
        try:
            try:
                solver.swmm_open(str(inp), str(report), str(output))
                solver.swmm_start(0)
                state = _watch(model, flow, step, tick)
                solver.swmm_end()
            finally:
                solver.swmm_close()
        except Exception as error:
            if type(error) is not Exception:  # the toolkit raises the bare class
                raise
            lines = report.read_text(encoding="utf-8", errors="replace").splitlines() if report.exists() else []
            said = [line.strip() for line in lines if "ERROR" in line][:3] or [str(error).strip()]
            raise VerificationFailed(f"{engine_name()} could not run the design: {' '.join(said)}") from error
    return state


def _watch(model: SteadyModel, flow: Floats, step: float, tick: Callable[[], None]) -> SteadyState:
    links = [solver.project_get_index(ObjectType.LINK, name) for name in model.links]
    upper = [solver.project_get_index(ObjectType.NODE, name) for name in model.upper_nodes]
    lower = [solver.project_get_index(ObjectType.NODE, name) for name in model.lower_nodes]

    def at_nodes(nodes: list[int], what: NodeResult) -> Floats:
        return np.array([solver.node_get_result(node, what) for node in nodes])

    head, seconds, calm = at_nodes(upper, NodeResult.HEAD), 0, 0
    while calm < 2 and seconds < _LONGEST:
        solver.swmm_stride(_STRIDE)
        seconds += _STRIDE
        tick()
        before, head = head, at_nodes(upper, NodeResult.HEAD)
        carried = np.array([solver.link_get_result(link, LinkResult.FLOW) for link in links]) / 1000
        error = np.abs(carried - flow) / np.maximum(flow, LEAST_FLOW)
        unsettled = ~((error <= FLOW_TOLERANCE) & (np.abs(head - before) <= _LEVEL_TOLERANCE))
        flooding = at_nodes(upper, NodeResult.FLOOD) / 1000
        calm = calm + 1 if not unsettled.any() or flooding.any() else 0
    return SteadyState(model.inp(step, seconds), error, head, at_nodes(lower, NodeResult.HEAD), flooding, unsettled)
