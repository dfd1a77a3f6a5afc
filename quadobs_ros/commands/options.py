"""Options that several commands share."""

import argparse
from pathlib import Path

from quadobs_ros.config import Config, load_config
from quadobs_ros.core.errors import InputError


def add_config_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("parameters", "--set beats --config, which beats --preset")
    group.add_argument("--preset", metavar="NAME", help="topics, axes and units of an autopilot")
    group.add_argument("--config", type=Path, metavar="FILE", help="a ROS 2 parameter file")
    group.add_argument(
        "--set",
        action="append",
        default=[],
        dest="settings",
        metavar="NAME=VALUE",
        help="one parameter; may be repeated. `quadobs parameters` lists them",
    )


def config_from(args: argparse.Namespace) -> Config:
    return load_config(args.config, args.settings, args.preset)


def is_bag(out: Path) -> bool:
    """Whether --out asks for a rosbag2, and not for CSV."""
    if out.suffix.lower() == ".csv" or out.is_fifo() or out.is_char_device():
        return False
    if out.suffix[1:2].isalpha():
        raise InputError(
            f"cannot write a {out.suffix} file: give --out FILE.csv, "
            "or a name without a suffix for a rosbag2 folder"
        )
    return True


def is_pipe(out: Path | None) -> bool:
    """Whether data flows there, so that what is said must keep off standard output."""
    return bool(out and out.exists() and not (out.is_file() or out.is_dir()))
