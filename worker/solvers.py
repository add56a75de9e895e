"""The function that solves each process."""

from collections.abc import Callable
from importlib import import_module
from pkgutil import resolve_name
from typing import Any

from pipesmith.outcomes import Progress

Solver = Callable[[Any, Progress], Any]


def _named(name: str) -> Solver:
    return lambda problem, progress: resolve_name(name)(problem, progress)


SOLVERS: dict[str, Solver] = {
    "pressure-design": _named("pipesmith.pressure.design:design_network"),
    "pressure-check": _named("pipesmith.pressure.check:check_network"),
    "conduit-capacity": _named("pipesmith.sewer.capacity:rate_conduits"),
    "sewer-design": _named("pipesmith.sewer.design:design_sewer"),
    "penstock-design": _named("pipesmith.penstock.design:design_penstock"),
    "building-supply": _named("pipesmith.building.design:design_supply"),
}


def warm_up() -> None:
    """Import the solvers and load their compiled kernels, so that a forked job pays for neither."""
    from pipesmith.pressure.tree.warm_up import warm_up as warm_trees

    import_module("pipesmith.pressure.design")
    warm_trees()
