"""Water hammer by the method of characteristics, as a check on the closed formulas.

They are exact for one pipe. In a line of several sizes and walls, reflections add up, most of all near the intake.
"""

import numpy as np

from pipesmith.arrays import Floats
from pipesmith.hydraulics.friction import area
from pipesmith.hydraulics.water import GRAVITY
from pipesmith.penstock.model import Line, Penstock
from pipesmith.penstock.wall import wave_speed

_REACHES = 100
# In travel times of a wave along the line. A longer closure has the same shape, and a rise less in proportion.
_LONGEST_CLOSURE, _AFTERMATH = 16, 8


def simulated_surge(penstock: Penstock, line: Line) -> Floats:
    """The greatest rise at each section's lower end while the peak flow falls evenly to nothing, without friction."""
    assert penstock.closing_time is not None
    length = penstock.sections.length
    arrival = np.append(0, (length / wave_speed(penstock.steel, line.diameter, line.wall)).cumsum())
    inertia = np.append(0, (length / (GRAVITY * area(line.diameter))).cumsum())
    # Reaches of equal travel time. Each has the impedance a / (g A) that keeps the inertia of its water.
    nodes, step = np.linspace(0, arrival[-1], _REACHES + 1, retstep=True)
    impedance = np.diff(np.interp(nodes, arrival, inertia)) / step
    joint = impedance[:-1] + impedance[1:]
    asked = max(penstock.closing_time, step)
    closing = min(asked, _LONGEST_CLOSURE * arrival[-1])
    rise, flow = np.zeros(_REACHES + 1), np.full(_REACHES + 1, penstock.duty.peak)
    highest = rise.copy()
    for time in np.arange(step, closing + _AFTERMATH * arrival[-1], step).tolist():
        downward, upward = rise[:-1] + impedance * flow[:-1], rise[1:] - impedance * flow[1:]
        flow[1:-1] = (downward[:-1] - upward[1:]) / joint
        flow[0], flow[-1] = -upward[0] / impedance[0], penstock.duty.peak * max(1 - time / closing, 0)
        rise[1:] = downward - impedance * flow[1:]
        np.maximum(highest, rise, out=highest)
    return np.interp(arrival[1:], nodes, highest) * closing / asked
