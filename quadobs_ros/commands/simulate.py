"""Write a simulated flight with its truth. By default it is the paper's experiment."""

import argparse
from pathlib import Path

from quadobs_ros.commands.options import is_bag, is_pipe
from quadobs_ros.commands.terminal import say
from quadobs_ros.outputs.files import check_output
from quadobs_ros.outputs.tables import write_flight_csv
from quadobs_ros.sim.aid import KINDS, aided
from quadobs_ros.sim.experiment import TRAJECTORIES, TRUE_CONFIG, simulate


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--out", type=Path, required=True, help="FILE.csv, or a new folder for a rosbag2")
    add("--trajectory", choices=TRAJECTORIES, default="paper", help="default: %(default)s")
    add("--duration", type=float, default=30.0, metavar="S", help="default: %(default)g")
    add("--rate", type=float, default=200.0, metavar="HZ", help="default: %(default)g")
    add("--seed", type=int, default=0, help="of the noise and of a random path; default: 0")
    add(
        "--aggressiveness",
        type=float,
        default=1.0,
        metavar="0..3",
        help="of random and whole_flight; the default, 1, reaches about 4 m/s and 25° of tilt",
    )
    add("--no-biases", action="store_true", help="leave out the paper's sensor biases")
    add("--no-noise", action="store_true", help="leave out the paper's sensor noise")
    add(
        "--wind",
        nargs=2,
        type=float,
        default=(0.0, 0.0),
        metavar=("X", "Y"),
        help="where the air goes in the world, in m/s",
    )
    add("--gusts", type=float, default=0.0, metavar="M/S", help="their RMS along each axis")
    add("--aid", action="store_true", help="add a velocity over the ground, as from GNSS or VIO")
    add("--outage", nargs=2, type=float, metavar=("START", "END"), help="when that aid fails")
    add("--aid-failure", choices=KINDS, default=KINDS[0], help="how; default: %(default)s")


def run(args: argparse.Namespace) -> int:
    as_bag = is_bag(args.out)
    check_output(args.out)
    flight = simulate(
        args.trajectory,
        rate_hz=args.rate,
        duration_s=args.duration,
        seed=args.seed,
        aggressiveness=args.aggressiveness,
        biases=not args.no_biases,
        noise=not args.no_noise,
        wind_m_s=args.wind,
        gust_m_s=args.gusts,
    )
    if args.aid or args.outage:
        flight = aided(flight, args.outage, args.aid_failure, seed=args.seed)
    if as_bag:
        from quadobs_ros.outputs.bag import write_bag

        write_bag(args.out, flight)
    else:
        write_flight_csv(args.out, flight)
    if not is_pipe(args.out):
        vehicle = " ".join(f"--set {name}={value:g}" for name, value in TRUE_CONFIG.items())
        vehicle += " --aid" if as_bag and len(flight.measurements.aid) else ""
        say(f"wrote {args.out}: {len(flight.measurements)} samples at {args.rate:g} Hz")
        say(f"replay it with {vehicle}")
    return 0
