"""EPANET's own reading of an INP, through epanet-plus's wrapper and none of our code."""

import tempfile
from dataclasses import dataclass
from pathlib import Path

from epanet_plus import EpanetAPI
from epanet_plus import EpanetConstants as EN

_METRIC = 5
_LPS = (28.316846592, 0.0630901964, 43.8126364, 52.6167824, 14.2764102, 1, 1 / 60, 11.5740741, 1 / 3.6, 1 / 86.4, 1000)


@dataclass
class Solution:
    """In m, mm and l/s, by id."""

    heads: dict
    pressures: dict
    flows: dict
    diameters: dict


def epanet_solution(content, hours=0, accuracy=1e-5):
    """The state at a time. Raises RuntimeError where EPANET refuses the file."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "network.inp")
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        api = EpanetAPI(use_project=True, ignore_error_codes=[2, 3, 4, 5, 6])
        api.createproject()
        try:
            api.open(str(path), str(path.with_suffix(".rpt")), "")
            api.setoption(EN.EN_ACCURACY, accuracy)
            api.setoption(EN.EN_TRIALS, 200)
            api.settimeparam(EN.EN_DURATION, round(3600 * hours))
            api.openH()
            api.initH(0)
            while api.runH() < 3600 * hours:
                api.nextH()
            return _read(api)
        finally:
            api.deleteproject()


def _read(api):
    unit = api.getflowunits()
    metres, mm = (1, 1) if unit >= _METRIC else (0.3048, 25.4)
    nodes = [api.getnodeid(k + 1) for k in range(api.getcount(EN.EN_NODECOUNT))]
    links = [api.getlinkid(k + 1) for k in range(api.getcount(EN.EN_LINKCOUNT))]
    heads, levels = api.getnodevalues(EN.EN_HEAD), api.getnodevalues(EN.EN_ELEVATION)
    return Solution(
        {name: head * metres for name, head in zip(nodes, heads, strict=True)},
        {name: (head - level) * metres for name, head, level in zip(nodes, heads, levels, strict=True)},
        {name: flow * _LPS[unit] for name, flow in zip(links, api.getlinkvalues(EN.EN_FLOW), strict=True)},
        {name: size * mm for name, size in zip(links, api.getlinkvalues(EN.EN_DIAMETER), strict=True)},
    )
