"""The small dense model that stands in for a large sparse one."""

from loworder.problem.surrogate.select import stand_in

__all__ = ["stand_in"]
