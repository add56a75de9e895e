"""EPANET's head loss along a single line of pipes, such as a penstock."""

import numpy as np

from pipesmith.arrays import Floats
from pipesmith.hydraulics.friction import FrictionLaw
from pipesmith.pressure.epanet.project import Node, open_project
from pipesmith.pressure.epanet.roughness import express


def line_losses(law: FrictionLaw, flow: float, diameter: Floats, length: Floats) -> tuple[Floats, bool]:
    """The friction loss in each pipe at one flow, and whether their roughness had to be matched to the law."""
    roughness = express(law, np.full(len(length), flow), diameter, length)
    pipes = zip(length.tolist(), (1000 * diameter).tolist(), roughness.values.tolist(), strict=True)
    lines = [
        "[JUNCTIONS]",
        *(f"{node} 0 {1000 * flow * (node == len(length)):.12g}" for node in range(1, len(length) + 1)),
        "[RESERVOIRS]\n0 0\n[PIPES]",
        *(f"{k + 1} {k} {k + 1} {metres!r} {size!r} {rough!r}" for k, (metres, size, rough) in enumerate(pipes)),
        *("[OPTIONS]", *roughness.options(), "[END]\n"),
    ]
    with open_project("\n".join(lines)) as project:
        project.solve()
        return -np.diff(project.nodes(Node.HEAD)[:-1], prepend=0), roughness.matched
