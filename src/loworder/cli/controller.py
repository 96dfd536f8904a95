"""`loworder controller`: reduce a controller in its loop."""

from argparse import ArgumentParser, Namespace

import loworder
from loworder.cli import options, request
from loworder.cli.deliver import check_outputs, deliver

SUMMARY = "reduce a controller so that it still stabilises its plant"
EXAMPLES = """\
loworder controller plant.mat controller.mat --order 4 -o small.mat
loworder controller plant.mat controller.mat --tol 0.05     # the closed-loop norm may rise by 5%
loworder controller plant.mat controller.mat --order 4 --objective match --stable-controller
"""


def arguments(parser: ArgumentParser) -> None:
    text = "a generalised plant with the controller on its last channels, or a plant of the controller's size"
    parser.add_argument("plant", metavar="PLANT", help=text)
    parser.add_argument("controller", metavar="CONTROLLER", help="the full controller, which stabilises the plant")
    options.goal(parser)
    add = parser.add_argument_group("the loop").add_argument
    text = "+1 for u = +K y (the default for a generalised plant), -1 for u = -K y (for a plain loop)"
    add("--feedback", type=int, metavar="SIGN", help=text)
    text = "performance (the default for a generalised plant), match (for a plain loop) or extended"
    add("--objective", metavar="O", help=text)
    add("--free-integrators", action="store_true", help="reduce the controller's integrators like its other states")
    add("--stable-controller", action="store_true", help="keep the controller stable, but for its integrators")
    options.reading(parser, channels=False)
    options.method(parser)
    options.work(parser)
    options.outputs(parser)


def run(args: Namespace) -> int:
    check_outputs(args)
    plant, controller = request.read(args.plant, args), request.read(args.controller, args)
    settings = request.given(args, "tol", "feedback", "objective", "stable_controller")
    settings["keep_integrators"] = not args.free_integrators
    return deliver(
        args, controller, lambda **more: loworder.reduce_controller(plant, controller, args.order, **settings, **more)
    )
