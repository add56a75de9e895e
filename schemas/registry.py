"""The processes on offer."""

from importlib import import_module
from importlib.util import find_spec

from schemas.process import Process

_MODULES = {
    "schemas.pressure.process": ("PRESSURE_DESIGN", "PRESSURE_CHECK"),
    "schemas.conduit": ("CONDUIT_CAPACITY",),
    "schemas.sewer": ("SEWER_DESIGN",),
    "schemas.penstock": ("PENSTOCK_DESIGN",),
    "schemas.building": ("BUILDING_SUPPLY",),
}

PROCESSES: dict[str, Process] = {
    process.id: process
    for module, names in _MODULES.items()
    if find_spec(module)
    for process in (getattr(import_module(module), name) for name in names)
}
