"""Structured reduction by a sequence of cone programs."""

from loworder.errors import InputError
from loworder.methods.gap.convex import iterate
from loworder.methods.structured.confirm import confirmed
from loworder.methods.structured.stabilise import made_stabilising
from loworder.methods.structured.starts import ranked, reductions, weighted_fit
from loworder.methods.structured.target import LoopTarget
from loworder.problem.objectives.working_loop import working_loop
from loworder.problem.problem import Candidate, Problem
from loworder.problem.run import Run
from loworder.systems.feedback import Blocks


@confirmed
def structured_sdp(problem: Problem, run: Run) -> Candidate:
    """Sootla 2012, Algorithms 15 and 16. With the loop as a fraction P Q^-1, affine in the blocks' coprime factors,

        minimise g^2  subject to  [[Q~ Q0 + Q0~ Q - Q0~ Q0, (S Q - P)~], [S Q - P, g^2 I]] >= 0,

    and repeat with Q0 = Q. S is the full loop, or 0 for the goal "performance". Each step keeps the loop stable.
    This is the printed step transposed; for a scalar Q it is replaced by the cone |S Q - P| <= g Re(Q Q0~) / |Q0|.
    """
    objective, blocks = working_loop(problem)
    if objective.is_small_enough(blocks):
        return Candidate(blocks, history=(problem.error(blocks),))
    target = LoopTarget.of(problem, linear=True)
    starts = stabilising_starts(problem, run, target)
    runs = [iterate(target, start, run, stable=objective.stable) for start in starts]
    model, history, settled = min(runs, key=lambda found: found[1][-1])
    return Candidate(model, "converged" if settled else "stopped", tuple(history))


def stabilising_starts(problem: Problem, run: Run, target: LoopTarget) -> list[Blocks]:
    """The user's start; else the best classical reduction and the paper's stability-weighted fit, if they stabilise;
    else one of them that has been made to.
    """
    objective, blocks = working_loop(problem)
    if problem.start is not None:
        if target.local(problem.start) is None:
            raise InputError("The start does not stabilise the loop, or is not stable itself as was asked.")
        return [problem.start]

    plant, orders = target.plant, objective.wanted
    classical, fitted = reductions(blocks, plant, orders), weighted_fit(blocks, plant, orders)
    found = ranked(target, classical, run.pick(1, 2, 4)) + ranked(target, fitted, 1)
    if found := found or made_stabilising(target, classical + fitted, run.pick(10, 25, 60)):
        return found

    def works(extra: int) -> bool:
        orders = objective.raised(blocks, extra)
        return bool(ranked(target, reductions(blocks, plant, orders) + weighted_fit(blocks, plant, orders), 1))

    raise objective.refusal(blocks, works, " Method 'auto' searches further.")
