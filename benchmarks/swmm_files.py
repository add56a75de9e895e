"""A SWMM file of 10,000 pipes: written, read, and given back with a design."""

from benchmarks.measure import heading, median_seconds, report
from pipesmith.formats.documents import FinishedJob, Upload
from pipesmith.formats.reading import read_inputs
from pipesmith.formats.swmm.writer import Routing, steady_model
from pipesmith.formats.writing import render
from pipesmith.outcomes import no_progress
from pipesmith.sewer.answer import Sewer
from pipesmith.sewer.design import design_sewer
from schemas.sewer import SEWER_DESIGN
from tests.support.sewers import random_sewer


def main() -> None:
    heading("A SWMM file of 10,000 pipes")
    inputs = random_sewer(1, 10_000, grade=0.01, inflow=(0.2, 1), max_depth_m=6) | {"options": {"level_step_m": 0.05}}
    answer = design_sewer(SEWER_DESIGN.load(inputs), no_progress)
    problem, layout, inp = answer.sewer.problem, answer.sewer.layout, answer.inp.encode()
    uploads = (Upload("network", "town.inp", inp),)
    beside = {name: value for name, value in inputs.items() if name != "network"}
    job = FinishedJob("sewer-design", inputs, SEWER_DESIGN.dump(answer), {"inp": inp}, uploads)
    for name, action in (
        ("written", lambda: steady_model(Sewer(problem, layout), {}).inp(Routing(2, "PARTIAL"), 900)),
        ("read and validated", lambda: SEWER_DESIGN.load(read_inputs("sewer-design", beside, uploads).inputs)),
        ("given back with new sizes and levels", lambda: render("inp", job)),
    ):
        seconds, _ = median_seconds(action, 3)
        report(name, f"{seconds:.2f} s", "5 s", seconds <= 5)


if __name__ == "__main__":
    main()
