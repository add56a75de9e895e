"""Two rules that a table of choices cannot hold, kept by branch and bound.

A reducing valve destroys only the head above its setting, while the table lets it destroy any. And the pressure class
that a pipe needs depends on the lift, which is chosen along with the pipes.
"""

import heapq
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from pipesmith.arrays import Bools, Floats
from pipesmith.pressure.static_head import needed_ratings
from pipesmith.pressure.tree.branched import AS_IT_IS, Branched
from pipesmith.pressure.tree.choices import HEAD_TOLERANCE, Choices, Selection
from pipesmith.pressure.tree.programme import Unsolved
from pipesmith.pressure.tree.solve import Clock, select

_FAR = 1e6
_OVERTIME_BRANCHES = 50
"""Tried past the time limit while there is still no design."""


@dataclass(frozen=True)
class _Fork:
    branches: tuple[Choices, ...]
    complete: bool = True
    """Whether every valid design lies in one of the branches."""


def best_selection(branched: Branched, choices: Choices, solver: str, clock: Clock) -> Selection | None:
    """As `select`, with both rules kept."""
    best: Selection | None = None
    order, overtime = count(1), count()
    waiting, unexplored = [(0.0, 0, choices)], np.inf
    while waiting:
        bound, _, table = heapq.heappop(waiting)
        if best and bound >= best.cost * (1 - 1e-9):
            break
        try:
            if clock.left <= 0 and table is not choices and (best or next(overtime) > _OVERTIME_BRANCHES):
                raise Unsolved
            found = select(table, solver, clock)
        except Unsolved:
            unexplored = min(unexplored, bound)
            continue
        if found is None:
            continue
        bound = max(bound, found.bound or 0.0)
        fork = _by_valve(branched, table, found.shares) or _by_rating(branched, table, found.shares)
        if fork is None or not fork.complete:
            unexplored = min(unexplored, bound)
        if fork is None and (best is None or found.cost < best.cost):
            best = found
        for branch in fork.branches if fork else ():
            heapq.heappush(waiting, (bound, -next(order), branch))
    if best is None and unexplored < np.inf:
        raise Unsolved
    return best and replace(best, bound=min(unexplored, best.cost))


def _by_valve(branched: Branched, choices: Choices, shares: Floats) -> _Fork | None:
    """Where the real heads are too high, the valve above either holds its setting or is wide open."""
    if not choices.throttles.any():
        return None
    too_high = branched.heads(choices.losses_of(shares)) > choices.high + HEAD_TOLERANCE
    undecided = choices.throttles & (choices.low < branched.ceiling)
    for case, at in np.argwhere(too_high).tolist():
        while at and not undecided[case, at]:
            at = choices.parent[at]
        if at:
            low, throttles = choices.low.copy(), choices.throttles.copy()
            low[case, at], throttles[case, at] = branched.ceiling[at], False
            return _Fork((replace(choices, low=low), replace(choices, throttles=throttles)))
    return None


def _by_rating(branched: Branched, choices: Choices, shares: Floats) -> _Fork | None:
    """Where a class is too weak for the lift, either the lift stays under some level, or what fails there is out."""
    problem, rating = branched.problem, branched.problem.catalog.pressure_rating
    if problem.options.sizing == "continuous" or np.isinf(rating).all():
        return None
    lift, used = branched.lift(shares), shares[branched.pipe_at, :AS_IT_IS] > 0
    working = branched.by_node(branched.heads(choices.losses_of(shares)).max(axis=0))
    too_weak = needed_ratings(problem, lift, working)[:, None] > rating + HEAD_TOLERANCE
    if not (used & too_weak).any():
        return None
    for source, bearable in bearable_lifts(branched, lift > 0):
        failing = np.sort(bearable[used & (bearable < lift[source] - HEAD_TOLERANCE)])
        if len(failing):
            level = failing[(len(failing) - 1) // 2]
            low, high = choices.low.copy(), choices.high.copy()
            at, head = branched.source_at[source], problem.network.sources[source].head + level
            low[:, at], high[:, at] = np.maximum(low[:, at], head), np.minimum(high[:, at], head)
            stronger = replace(_without(branched, choices, bearable <= level), low=low)
            return _Fork((replace(choices, high=high), stronger))
    # An inflow or a pump of constant power has raised a head above the static one. Other sizes might avoid that.
    return _Fork((_without(branched, choices, too_weak),), complete=False)


def bearable_lifts(branched: Branched, sources: Bools) -> Iterator[tuple[int, Floats]]:
    """For each of some sources: by pipe and size, the most lift that the size's rating covers."""
    problem = branched.problem
    for source in np.flatnonzero(sources).tolist():
        alone = np.where(np.arange(len(sources)) == source, _FAR, 0.0)
        yield source, problem.catalog.pressure_rating - (needed_ratings(problem, alone)[:, None] - _FAR)


def _without(branched: Branched, choices: Choices, struck: Bools) -> Choices:
    cost = choices.cost.copy()
    cost[branched.pipe_at, :AS_IT_IS] = np.where(struck, np.inf, cost[branched.pipe_at, :AS_IT_IS])
    return replace(choices, cost=cost)
