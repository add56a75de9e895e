"""`pressure-design`: size the pipes, then have EPANET confirm the design."""

import time

from pipesmith.outcomes import Progress, VerificationFailed
from pipesmith.pressure.answer import Answer
from pipesmith.pressure.looped.search import size_looped
from pipesmith.pressure.model import Problem
from pipesmith.pressure.topology import is_branched
from pipesmith.pressure.tree.sizing import size_branched
from pipesmith.pressure.verify import verify


def design_network(problem: Problem, progress: Progress) -> Answer:
    started = time.perf_counter()
    if is_branched(problem):
        sizing = size_branched(problem, progress)
    else:
        sizing = size_looped(problem, progress)
    seconds = time.perf_counter() - started
    progress(90, "Verifying in EPANET")
    verification = verify(problem, sizing.layout, sizing.states)
    if not verification.passed:
        first = "".join(f" {each.message}" for each in verification.violations[:1])
        raise VerificationFailed(
            f"EPANET did not confirm the design, so it is withheld.{first}", verification.violations
        )
    return Answer(problem, sizing, verification, seconds)
