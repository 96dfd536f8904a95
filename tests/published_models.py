"""The small examples of the papers on H2 and L2 reduction."""

from loworder import StateSpace

STIFF = StateSpace.from_tf([10000, 5000], [1, 5000, 25])
KABAMBA = StateSpace([[-0.005, -0.99], [-0.99, -5000]], [1, 100], [1, 100])
WILSON = StateSpace.from_tf([1, 4], [1, 19, 113, 245, 150])
DISCRETE = StateSpace(
    [[0, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1], [0, -1 / 8, 1 / 2, 1 / 4]],
    [[1 / 2, -3 / 4], [383 / 2080, 279 / 1040], [1839 / 8320, -1317 / 4160], [1419 / 33280, 99 / 1280]],
    [[1, 0, 0, 0], [1, 1, 0, 0]],
    dt=1.0,
)
