"""The `quadobs` command. It loads only the subcommand that was asked for."""

import argparse
import importlib
import io
import os
import signal
import sys
from collections.abc import Sequence
from typing import NoReturn

from quadobs_ros import __version__
from quadobs_ros.commands.terminal import BAD_INPUT, complain, explain, unwinding_on_sigterm
from quadobs_ros.core.errors import InputError

COMMANDS = {
    "demo": "fly the paper's experiment and an outage in wind, and show them on a page",
    "replay": "run the estimator over logs, and say how it did",
    "calibrate": "fit a vehicle's drag and mounting to its logs",
    "simulate": "write a simulated flight",
    "gains": "show the observer's poles, and whether convergence is proved",
    "parameters": "list the parameters",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}: see `{self.prog} --help`")


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a terminal may lack ° or η
    try:
        with unwinding_on_sigterm():
            status = _run(list(sys.argv[1:] if argv is None else argv))
        print(end="", flush=True)
        return status
    except BrokenPipeError:
        _drop_unwritten_output()
        return 128 + signal.SIGPIPE
    except (InputError, OSError, MemoryError) as error:
        complain(explain(error))
        _drop_unwritten_output()
        return BAD_INPUT
    except KeyboardInterrupt:
        complain("interrupted")
        return 128 + signal.SIGINT


def _run(argv: list[str]) -> int:
    parser = _Parser(
        prog="quadobs",
        description="Roll, pitch and in-plane velocity of a quadrotor from its IMU and rotors.",
        epilog="`quadobs COMMAND --help` tells more.",
    )
    parser.add_argument("--version", action="version", version=f"quadobs {__version__}")
    subparsers = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        subparser = subparsers.add_parser(name, help=summary, allow_abbrev=False)
        if argv[:1] == [name]:
            module = importlib.import_module(f"quadobs_ros.commands.{name}")
            subparser.description = module.__doc__
            subparser.set_defaults(run=module.run)
            module.add_arguments(subparser)
    args, unknown = parser.parse_known_args(argv or ["--help"])
    if unknown:
        subparsers.choices[args.command].error(f"unrecognised arguments {' '.join(unknown)}")
    return int(args.run(args))


def _drop_unwritten_output() -> None:
    """Python flushes once more as it exits, and would print the same error again."""
    try:
        print(end="", flush=True)
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
