"""Fly the paper's experiment through sim_node and observer_node, over DDS on this machine only.

Then replay a flight in wind in which GNSS fails, and show both on one page.
"""

import argparse
from pathlib import Path

from quadobs_ros.analysis import scoring
from quadobs_ros.analysis.demo_page import write_demo_page
from quadobs_ros.analysis.replay import replay
from quadobs_ros.commands.terminal import say
from quadobs_ros.config import config_folder, load_config
from quadobs_ros.core.config import EstimatorConfig
from quadobs_ros.core.errors import InputError
from quadobs_ros.nodes.config import SimConfig
from quadobs_ros.nodes.main import require_ros
from quadobs_ros.nodes.processes import private_network
from quadobs_ros.sim.aid import aided
from quadobs_ros.sim.experiment import RESTART_S, TRUE_CONFIG, simulate

RECOVERY_S = 5.0  # left out of the errors, after the reinitialisation
SHORTEST_S = RESTART_S + RECOVERY_S + 1
WINDY_S, OUTAGE_S, WIND_M_S, GUST_M_S = 70.0, (40.0, 70.0), (4.0, -2.0), 0.3


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--out", type=Path, default=Path("out/demo"), help="folder; default: %(default)s")
    add("--duration", type=float, default=30.0, metavar="S", help="default: %(default)g")
    add("--speed", type=float, default=3.0, help="times real time; default: %(default)g")
    add("--seed", type=int, default=0, help="of the sensors' noise; default: 0")


def run(args: argparse.Namespace) -> int:
    played = {"duration_s": args.duration, "speed": args.speed, "seed": args.seed}
    sim = SimConfig().updated(played)
    if sim.duration_s < SHORTEST_S:
        raise InputError(f"the flight is too short to recover in: give {SHORTEST_S:g} s or more")
    require_ros()
    from quadobs_ros.nodes.flying import fly

    args.out.mkdir(parents=True, exist_ok=True)
    flight = simulate(rate_hz=sim.rate_hz, duration_s=sim.duration_s, seed=sim.seed)
    paper_file = config_folder() / "paper.yaml"
    observers = {"paper": {"config": str(paper_file)}, "extended": TRUE_CONFIG}
    say(f"flying {sim.duration_s:g} s from sim_node into observer_node, at {sim.speed:g}x speed")
    with private_network():
        flown = fly(observers, played, sim.duration_s / sim.speed)

    if not all(map(len, [*flown.eta.values(), *flown.uv_m_s.values()])):
        raise InputError("no estimate arrived: check that DDS may use loopback and /dev/shm")
    t_s = flight.measurements.t_s
    scored = t_s >= RESTART_S + RECOVERY_S
    series = {name: flown.series(name, t_s) for name in observers}
    say(f"RMS errors from {RESTART_S + RECOVERY_S:g} s on; both are thrown off at {RESTART_S:g} s:")
    for name, track in series.items():
        score = scoring.score(flight, track, scored)
        say(f"  observer: {name:<9} {score}; {len(track.sample)} of {len(t_s)} samples answered")

    windy = simulate(
        "random", duration_s=WINDY_S, seed=sim.seed, wind_m_s=WIND_M_S, gust_m_s=GUST_M_S
    )
    run = replay(aided(windy, OUTAGE_S, seed=sim.seed), EstimatorConfig(**TRUE_CONFIG))
    for outage in run.real_outages:
        ours_m, kept_m = outage.drift_m(outage.ours_m), outage.drift_m(outage.kept_m)
        say(
            f"in wind, {outage.length_s:.0f} s without GNSS cost {ours_m:.1f} m; "
            f"with the last velocity kept, {kept_m:.0f} m"
        )
    page = args.out / "index.html"
    write_demo_page(page, flight, series, load_config(paper_file), scored, run)
    say(f"open {page}")
    return 0
