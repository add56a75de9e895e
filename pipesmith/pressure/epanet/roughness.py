"""Any friction law in the terms of one of EPANET's three formulas."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from pipesmith.arrays import Floats
from pipesmith.hydraulics import friction as laws
from pipesmith.hydraulics.friction import EPANET_GRAVITY, EPANET_VISCOSITY, FrictionLaw, area

FOOT = 0.3048

_SMOOTHEST = 1e-12  # m; EPANET refuses a roughness of zero
_STILL = 1e-6  # m/s
_USUAL_VELOCITY = 1.0  # m/s
_TURBULENT = 4000
_NEGLIGIBLE_LOSS = 2e-4  # m, all pipes together


@dataclass(frozen=True)
class Roughness:
    formula: Literal["H-W", "D-W", "C-M"]
    values: Floats
    """Per pipe, as a metric file has them: C, k in mm, or n."""
    matched: bool
    viscosity: float = EPANET_VISCOSITY

    def options(self) -> list[str]:
        """The rows of [OPTIONS] under which these values hold, at the tightest accuracy that a file can ask for."""
        fluid = [f"VISCOSITY {self.viscosity / EPANET_VISCOSITY:.10g}"] if self.formula == "D-W" else []
        return ["UNITS LPS", f"HEADLOSS {self.formula}", *fluid, "TRIALS 200", "ACCURACY 0.00001"]


def manning_ratio(diameter: ArrayLike) -> Floats:
    """The true n over the n with which EPANET loses the same head. It rounds 1.486 to 1.49, and 4/3 to 1.333.

    >>> round(float(manning_ratio(0.3)), 4)
    0.997
    """
    return FOOT ** (-1 / 3) / 1.49 * (np.divide(diameter, 4 * FOOT)) ** ((4 / 3 - 1.333) / 2)


def depends_on_flow(law: FrictionLaw) -> bool:
    """Whether the roughness that reproduces the law in EPANET changes with the flow."""
    return not (isinstance(law, laws.SwameeJain | laws.Strickler) or _is_epanets_hazen_williams(law))


def express(law: FrictionLaw, flow: Floats, diameter: Floats, length: Floats) -> Roughness:
    """The roughness with which EPANET loses the law's head at these flows. The law has one roughness per pipe."""
    own = np.broadcast_to(law.roughness, diameter.shape)
    if isinstance(law, laws.SwameeJain):
        return Roughness("D-W", 1000 * own.clip(_SMOOTHEST, diameter), False, law.viscosity)
    if _is_epanets_hazen_williams(law):
        return Roughness("H-W", own, False)
    if isinstance(law, laws.Strickler):
        return Roughness("C-M", 1 / own / manning_ratio(diameter), True)
    sand = _as_sand_roughness(law, flow, diameter, length) if isinstance(law, laws.Colebrook) else None
    return sand or as_hazen_williams(law, flow, diameter)


def as_hazen_williams(law: FrictionLaw, flow: Floats, diameter: Floats) -> Roughness:
    """Some C matches every law at every flow, laminar too. A pipe without flow is matched at a usual velocity."""
    section = area(diameter)
    flow = np.where(np.abs(flow) > _STILL * section, flow, _USUAL_VELOCITY * section)
    unit = laws.HazenWilliams(1.0)
    ratio = unit.gradient(flow, diameter) / law.gradient(flow, diameter)
    return Roughness("H-W", ratio ** (1 / unit.flow_exponent), True)


def _is_epanets_hazen_williams(law: FrictionLaw) -> bool:
    return isinstance(law, laws.HazenWilliams) and law.with_roughness(1.0) == laws.HazenWilliams(1.0)


def _as_sand_roughness(law: laws.Colebrook, flow: Floats, diameter: Floats, length: Floats) -> Roughness | None:
    """Swamee-Jain solved for k. None where no k will do, as in very smooth pipes and in slow flow."""
    velocity = np.maximum(np.abs(flow) / area(diameter), _STILL)
    reynolds, slope = velocity * diameter / law.viscosity, law.slope(velocity, diameter)
    factor = slope * 2 * EPANET_GRAVITY * diameter / velocity**2
    solved = 3.7 * diameter * (10 ** (-0.5 / np.sqrt(factor)) - 5.74 / reynolds**0.9)
    sand = np.where(reynolds >= _TURBULENT, solved, law.roughness).clip(_SMOOTHEST, diameter)
    missed = np.abs(laws.SwameeJain(sand, law.viscosity).slope(velocity, diameter) - slope) @ length
    return Roughness("D-W", 1000 * sand, True, law.viscosity) if missed <= _NEGLIGIBLE_LOSS else None
