"""Structured reduction by a sequence of cone programs."""

from loworder.errors import InputError
from loworder.methods.gap.convex import iterate
from loworder.methods.structured.starts import ranked, reductions
from loworder.methods.structured.target import LoopTarget
from loworder.problem.objectives.working_loop import working_loop
from loworder.problem.problem import Candidate, Problem
from loworder.problem.run import Run
from loworder.systems.feedback import Blocks


def structured_sdp(problem: Problem, run: Run) -> Candidate:
    """Sootla 2012, Algorithms 15 and 16. With the loop as a fraction P Q^-1, affine in the blocks' coprime factors,

        minimise g^2  subject to  [[Q~ Q0 + Q0~ Q - Q0~ Q0, (S Q - P)~], [S Q - P, g^2 I]] >= 0,

    and repeat with Q0 = Q. S is the full loop, or 0 for the goal "performance". Each step keeps the loop stable.
    This is the printed step transposed; for a scalar Q it is replaced by the cone |S Q - P| <= g Re(Q Q0~) / |Q0|.
    """
    objective, blocks = working_loop(problem)
    if objective.wanted == blocks.orders and objective.admits(blocks):
        return Candidate(blocks, history=(problem.error(blocks),))
    target = LoopTarget.of(problem, linear=True)
    starts = stabilising_starts(problem, run, target)[: run.pick(1, 2, 4)]
    runs = [iterate(target, start, run, stable=objective.stable) for start in starts]
    model, history, settled = min(runs, key=lambda found: found[1][-1])
    return Candidate(model, "converged" if settled else "stopped", tuple(history))


def stabilising_starts(problem: Problem, run: Run, target: LoopTarget) -> list[Blocks]:
    """The user's start, or the classical reductions that stabilise, best first. If none does, the iteration is
    run at the lowest order at which one does, and its result is reduced by a state or two at a time.
    """
    objective, blocks = working_loop(problem)
    if problem.start is not None:
        if target.local(problem.start) is None:
            raise InputError("The start does not stabilise the loop, or is not stable itself as was asked.")
        return [problem.start]

    def starts(sources: list[Blocks], extra: int) -> list[Blocks]:
        orders = objective.raised(blocks, extra)
        return ranked(target, [model for source in sources for model in reductions(source, target.plant, orders)])

    lowest = next((extra for extra in range(max(blocks.orders) + 1) if starts([blocks], extra)), None)
    found, sources = [] if lowest is None else starts([blocks], lowest), []
    while lowest:
        sources = [iterate(target, found[0], Run("quick"), stable=objective.stable)[0], *sources[:1]]
        step = next((step for step in (1, 2)[:lowest] if starts(sources, lowest - step)), None)
        if step is None:
            break
        found, lowest = starts(sources, lowest - step), lowest - step
    if lowest != 0:
        raise objective.refusal(blocks, lambda extra: extra == lowest, " Method 'auto' searches further.")
    return found
