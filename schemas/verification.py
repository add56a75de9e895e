"""The `verification` of a result that EPANET has checked."""

from pipesmith.pressure.answer import Verification
from schemas.fields import Document


def dump_verification(verification: Verification) -> Document:
    return {
        "passed": verification.passed,
        "engine": verification.engine,
        "max_head_difference_m": verification.max_head_difference,
        "matched_roughness": verification.matched_roughness,
        "balancing_demands": verification.balancing_demands,
        "violations": [
            {"id": each.id, "message": each.message}
            | ({} if each.shortfall is None else {"shortfall_m": each.shortfall})
            for each in verification.violations
        ],
    }
