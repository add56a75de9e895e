"""Penstocks of 100 sections and buildings of 100 floors, from submission to result on a warm service."""

from functools import partial

from benchmarks.measure import heading, median_seconds, report
from pipesmith.examples import example
from tests.building.requests import COLEBROOK, FLAT, STEEL, tower
from tests.penstock.requests import random_penstock
from tests.support.service import running_service

LIMIT_S = 1.0


def requests() -> dict[str, tuple[str, dict]]:
    plain = random_penstock(seed=1, sections=100)
    hourly = example("penstock")["inputs"] | {
        "sections": plain["sections"],
        "duty": [{"flow_m3s": 1 + hour / 6, "hours_per_day": 1} for hour in range(24)],
        "diameters_mm": list(range(800, 2400, 50)),
    }
    piped = {"demand": {"method": "exact", "fixtures": FLAT}, "catalog": STEEL, "friction": COLEBROOK}
    return {
        "100 sections, Chézy": ("penstock-design", plain),
        "100 sections, fast closure": ("penstock-design", plain | {"surge": {"closing_s": 1}}),
        "100 sections, Colebrook, 24 flows, 32 sizes, slow closure": ("penstock-design", hourly),
        "100 sections, the same with a fast closure": ("penstock-design", hourly | {"surge": {"closing_s": 1}}),
        "100 floors, the 10 % rule": ("building-supply", tower(100, 60, demand=piped["demand"])),
        "100 floors, exact peak flows, risers sized and verified": ("building-supply", tower(100, 60, **piped)),
    }


def main() -> None:
    heading("Penstocks and buildings, submission to result")
    with running_service(workers=1) as service:
        for name, request in requests().items():
            service.solve(*request)
            seconds, _ = median_seconds(partial(service.solve, *request))
            report(name, f"{seconds:.2f} s", f"{LIMIT_S:g} s", seconds <= LIMIT_S)


if __name__ == "__main__":
    main()
