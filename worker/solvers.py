"""The function that solves each process."""

from collections.abc import Callable
from typing import Any

from pipesmith.building.design import design_supply
from pipesmith.outcomes import Progress
from pipesmith.penstock.design import design_penstock
from pipesmith.pressure.check import check_network
from pipesmith.pressure.design import design_network
from pipesmith.pressure.looped import warming as looped
from pipesmith.pressure.tree import warm_up as tree
from pipesmith.sewer import optimiser as sewer
from pipesmith.sewer.capacity import rate_conduits
from pipesmith.sewer.design import design_sewer

SOLVERS: dict[str, Callable[[Any, Progress], Any]] = {
    "pressure-design": design_network,
    "pressure-check": check_network,
    "conduit-capacity": rate_conduits,
    "sewer-design": design_sewer,
    "penstock-design": design_penstock,
    "building-supply": design_supply,
}


def warm_up() -> None:
    """Compile the kernels, or load them from disk, so that no job has to. Starts no thread, so a fork stays safe."""
    for package in (tree, looped, sewer):
        package.warm_up()
