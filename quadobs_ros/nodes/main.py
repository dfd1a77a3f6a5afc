"""The executables: start ROS, run one node, and stop cleanly on a signal or on bad input."""

import argparse
import contextlib
import importlib.util
import os
import signal
import sys
from collections.abc import Callable, Iterator
from typing import Any

from quadobs_ros.core.errors import InputError

SIGNALS = (signal.SIGINT, signal.SIGTERM)
# Set by our launch files: on SIGTERM, launch exits and leaves its nodes running.
END_WITH_PARENT = "QUADOBS_END_WITH_PARENT"
EXIT_S = 10  # allowed for the middleware to close, which on rare occasions never returns

Running = Callable[[], bool]  # false once it is time to stop


def observer_node() -> int:
    return _run("observer_node", "quadobs_ros.nodes.observer", "ObserverNode")


def sim_node() -> int:
    return _run("sim_node", "quadobs_ros.nodes.sim", "SimNode")


def mavlink_node() -> int:
    return _run("mavlink_node", "quadobs_ros.nodes.mavlink", "MavlinkNode")


def require_ros() -> None:
    if importlib.util.find_spec("rclpy") is None:
        raise InputError(
            "ROS 2 is not installed: source its setup file, or install this package's `ros` extra"
        )


def _run(program: str, module: str, node_class: str) -> int:
    with _until_signal() as running:
        try:
            require_ros()
            with _ros(program):
                _serve(getattr(importlib.import_module(module), node_class), running)
        except InputError as error:
            print(f"{program}: {error}", file=sys.stderr)
            return 2
    return 0


def _serve(node_class: Any, running: Running) -> None:
    from rclpy.exceptions import NameValidationException

    try:
        node = node_class()
    except NameValidationException as error:
        reason, name, *_ = str(error).splitlines()
        raise InputError(f"{reason} {name.strip()}: mend that name") from None
    try:
        node.run(running)
    finally:
        signal.alarm(EXIT_S)  # a thread could not do it, as the stuck call holds the GIL
        node.destroy_node()


@contextlib.contextmanager
def _until_signal() -> Iterator[Running]:
    """rclpy's own handlers pull the context from under a running call. These only take note."""
    received = []
    parent = os.getppid() if os.environ.get(END_WITH_PARENT) else None
    for number in SIGNALS:
        signal.signal(number, lambda number, _: received.append(number))
    try:
        yield lambda: not received and (parent is None or parent == os.getppid())
    finally:
        for number in SIGNALS:  # launch passes Ctrl-C on, so a second one comes during the exit
            signal.signal(number, signal.SIG_IGN)


@contextlib.contextmanager
def _ros(program: str) -> Iterator[None]:
    import rclpy
    from rclpy.signals import SignalHandlerOptions
    from rclpy.utilities import remove_ros_args

    try:
        argparse.ArgumentParser(
            program,
            usage="%(prog)s [--ros-args [-p NAME:=VALUE] [-r FROM:=TO] [--params-file FILE]]",
            description="Topics and parameters are in docs/topics.md.",
        ).parse_args(remove_ros_args()[1:])
        rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        remedy = "mend the ROS arguments"
        if "params file" in str(error):
            remedy = "mend the file, or give it as -p config:=FILE, which reads more forms"
        raise InputError(f"{_first_line(error)}: {remedy}") from None
    try:
        yield
    finally:
        rclpy.try_shutdown()


def _first_line(error: Exception) -> str:
    """rcl's reason, without its places in C source."""
    return str(error).strip().partition("\n")[0].partition(", at ")[0]


if __name__ == "__main__":  # python -m quadobs_ros.nodes.main EXECUTABLE ...
    executables = {each.__name__: each for each in (observer_node, sim_node, mavlink_node)}
    sys.exit(executables[sys.argv.pop(1)]())
