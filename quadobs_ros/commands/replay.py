"""Run the estimator over logs: flight CSV, rosbag2, ROS 1 bag, ULog, DataFlash or MAVLink tlog.

Prints the errors where a log has truth or a reference, and whatever was the matter with the data.
"""

import argparse
from collections import Counter
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path
from typing import NamedTuple

from quadobs_ros.analysis.conclusion import conclusion
from quadobs_ros.analysis.replay import replay_parts, summary
from quadobs_ros.analysis.report import write_report
from quadobs_ros.commands.options import add_config_arguments, config_from, is_bag, is_pipe
from quadobs_ros.commands.parallel import each_result
from quadobs_ros.commands.terminal import BAD_INPUT, complain, say, wipe_line
from quadobs_ros.config import Config
from quadobs_ros.core.errors import InputError
from quadobs_ros.core.estimate import Estimates
from quadobs_ros.inputs.config import AUTO, is_on
from quadobs_ros.inputs.flight import Flight
from quadobs_ros.inputs.logs import read_parts
from quadobs_ros.inputs.progress import progress
from quadobs_ros.outputs.files import check_output
from quadobs_ros.outputs.tables import estimate_csv

NAME = "{name}"


class Job(NamedTuple):
    log: Path
    config: Config
    out: Path | None
    report: Path | None
    between_s: tuple[float, float] | None
    inputs: list[Path | None]
    outage_s: tuple[float, float] | None = None
    asks_for_aid: bool = False


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("logs", nargs="+", type=Path, metavar="LOG", help="several are run on all cores")
    add("--out", help=f"FILE.csv, or a new folder for a rosbag2; {NAME} stands for the log's name")
    add("--report", metavar="FILE.html", help=f"one self-contained page; {NAME} as for --out")
    add(
        "--between",
        nargs=2,
        type=float,
        metavar=("START", "END"),
        help="score these seconds on the log's clock, in place of the time in the air",
    )
    add(
        "--aid",
        action="store_true",
        help="learn the wind from the log's own velocity, and say what losing that would cost",
    )
    add(
        "--outage",
        nargs=2,
        type=float,
        metavar=("START", "END"),
        help="withhold the aid for these seconds on the log's clock",
    )
    add_config_arguments(parser)


def run(args: argparse.Namespace) -> int:
    jobs = _jobs(args)
    if len(jobs) == 1:
        _print(jobs[0], replay_log(jobs[0]))
        return 0
    failed = False
    with (
        progress("replaying", len(jobs)) as done,
        closing(each_result(replay_log, jobs, while_waiting=lambda: done(0))) as results,
    ):
        for job, result in zip(jobs, results, strict=True):
            wipe_line()
            if isinstance(result, InputError):
                failed = True
                complain(str(result) if job.log.name in str(result) else f"{job.log}: {result}")
            else:
                _print(job, result)
            done(1)
    return BAD_INPUT if failed else 0


def replay_log(job: Job) -> list[str]:
    """Read, run and write; gives the lines to print."""
    with ExitStack() as stack:
        write_csv = write_bag = None
        if job.out and is_bag(job.out):
            from quadobs_ros.outputs.bag import bag_writer

            write_bag = stack.enter_context(bag_writer(job.out, job.inputs, job.config))
        elif job.out:
            write_csv = stack.enter_context(estimate_csv(job.out, job.inputs, ground=True))

        def write(part: Flight, estimates: Estimates) -> None:
            if write_bag:
                write_bag(part, estimates)
            if write_csv:
                write_csv(estimates)

        read, suppose = partial(read_parts, job.log, job.config), job.asks_for_aid or job.report
        result = replay_parts(read, job.config, write, job.between_s, job.outage_s, bool(suppose))
        if (job.asks_for_aid or job.outage_s) and not len(result.flight.measurements.aid):
            raise InputError(
                f"{job.log.name} has no velocity over the ground that can be used: leave out --aid"
                if job.asks_for_aid
                else "--outage has no aid to withhold: add --aid"
            )
    if job.report:
        write_report(job.report, result, job.inputs)
    _, verdict, next_step, _ = conclusion(result)
    lines = [*summary(result), f"verdict: {verdict}", f"next: {next_step}"]
    return lines + [f"wrote {path}" for path in (job.out, job.report) if path]


def _jobs(args: argparse.Namespace) -> list[Job]:
    """Whatever can be refused is refused here, before the long work."""
    config, inputs = config_from(args), [*args.logs, args.config]
    outage_s, asks = getattr(args, "outage", None), getattr(args, "aid", False)
    if asks and not is_on(config.aid_topic):
        config = config.updated({"aid_topic": AUTO})
    rest = args.between, inputs, outage_s, asks
    jobs = [
        Job(log, config, _named(args.out, log), _named(args.report, log), *rest)
        for log in args.logs
    ]
    outputs = [path for job in jobs for path in (job.out, job.report) if path]
    for path in outputs:
        check_output(path, inputs)
    for path, count in Counter(path.resolve() for path in outputs).items():
        if count > 1:
            raise InputError(
                f"{count} outputs would all be {path}: give each its own name, "
                f"as in --out {NAME}_estimate.csv for logs of different names"
            )
    for job in jobs:
        if job.out:
            is_bag(job.out)
    return jobs


def _named(pattern: str | None, log: Path) -> Path | None:
    return None if pattern is None else Path(pattern.replace(NAME, log.absolute().stem))


def _print(job: Job, lines: list[str]) -> None:
    for line in (str(job.log), *(f"  {line}" for line in lines)):
        say(line, aside=is_pipe(job.out) or is_pipe(job.report))
