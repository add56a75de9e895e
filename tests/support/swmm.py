"""Run a SWMM file from start to end, as its user would."""

from dataclasses import dataclass

from swmm.toolkit import solver
from swmm.toolkit.shared_enum import LinkResult, NodeResult, ObjectType


@dataclass
class Run:
    """By name and in the file's units, at the end of the run."""

    head: dict
    depth: dict
    flow: dict
    froude: dict
    report: str


def run_swmm(content, folder):
    inp, report = folder / "run.inp", folder / "run.rpt"
    inp.write_bytes(content)

    def each(kind, get, what):
        return {solver.project_get_id(kind, i): get(i, what) for i in range(solver.project_get_count(kind))}

    try:
        solver.swmm_open(str(inp), str(report), str(folder / "run.out"))
        solver.swmm_start(1)
        while solver.swmm_stride(3600):
            pass
        nodes = [each(ObjectType.NODE, solver.node_get_result, what) for what in (NodeResult.HEAD, NodeResult.DEPTH)]
        links = [each(ObjectType.LINK, solver.link_get_result, what) for what in (LinkResult.FLOW, LinkResult.FROUDE)]
        solver.swmm_end()
    finally:
        solver.swmm_close()
    return Run(*nodes, *links, report.read_text(errors="replace"))
