"""The processes on offer."""

from schemas.building import BUILDING_SUPPLY
from schemas.conduit import CONDUIT_CAPACITY
from schemas.penstock import PENSTOCK_DESIGN
from schemas.pressure.process import PRESSURE_CHECK, PRESSURE_DESIGN
from schemas.process import Process
from schemas.sewer import SEWER_DESIGN

PROCESSES: dict[str, Process] = {
    process.id: process
    for process in (PRESSURE_DESIGN, PRESSURE_CHECK, CONDUIT_CAPACITY, SEWER_DESIGN, PENSTOCK_DESIGN, BUILDING_SUPPLY)
}
