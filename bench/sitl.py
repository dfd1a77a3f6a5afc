"""Flies ArduCopter's simulator without GPS: as it comes, on its own drag fusion, and on ours.

Start the simulator first, with the model `+` and its default parameters for a copter. This
rewrites its parameters and reboots it. A first flight calibrates. Each later one takes off, moves
about for a minute in a wind of 3 m/s, hovers in Loiter, loses GPS for 60 s and gets it back.
"""

import argparse
import contextlib
import math
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bench.live.pilot import LOITER, Pilot
from bench.vehicles import markdown_table
from quadobs_ros.analysis.scoring import rms
from quadobs_ros.cli import main as quadobs
from quadobs_ros.inputs.mavlink import ARDUPILOT, HAS_ABSOLUTE
from quadobs_ros.mavlink.parameters import RULES
from quadobs_ros.mavlink.streams import wishes
from quadobs_ros.nodes.processes import Child, node_command, private_network

WIND_M_S, GUST_S, STEP_S = 3.0, 5.0, 0.1  # gusts change the wind's speed, and last this long
LEGS, LEG_S, HOVER_S, OUTAGE_S, RETURN_S = 12, 5.0, 15.0, 60.0, 30.0
STOCK = {
    "VISO_TYPE": 0,
    "EK3_SRC_OPTIONS": 1,
    "EK3_SRC2_VELXY": 0,
    "FS_EKF_THRESH": 0.8,
    "FS_DR_ENABLE": 2,
}
STOCK |= {"EK3_DRAG_MCOEF": 0, "EK3_DRAG_BCOEF_X": 0, "EK3_DRAG_BCOEF_Y": 0}
STOCK |= {"SIM_GPS_DISABLE": 0, "SIM_WIND_T": 1, "SIM_WIND_SPD": 0}
SYSTEMS = {
    "stock": STOCK,
    # The values that the simulator prints for its frame, and no failsafe to end the hover.
    "drag": STOCK
    | {"EK3_DRAG_MCOEF": 0.209, "EK3_DRAG_BCOEF_X": 16.288, "EK3_DRAG_BCOEF_Y": 16.288}
    | {"FS_EKF_THRESH": 0, "FS_DR_ENABLE": 0},
    "quadobs": STOCK | {"EK3_SRC_OPTIONS": 0} | {r.name: r.wanted for r in RULES[ARDUPILOT]},
}


class Result(NamedTuple):
    drift_m: float
    has_failsafe: bool
    tilt_error_deg: float  # of EKF3, RMS, while the GPS is healthy
    return_m_s: float  # the highest true speed after the GPS is back,
    before_m_s: float  # and in as long a time before that
    is_back: bool


def move_about(pilot: Pilot, seed: int, gust_m_s: float) -> list[float]:
    """Takes off into the wind, which goes on blowing. Gives the errors of EKF3's tilt."""
    legs, gusts = (np.random.default_rng([seed, part]) for part in range(2))
    gust, kept, errors_deg = 0.0, math.exp(-STEP_S / GUST_S), []

    def blow() -> None:
        nonlocal gust
        gust = kept * gust + math.sqrt(1 - kept**2) * gusts.normal(0.0, gust_m_s)
        pilot.send(SIM_WIND_SPD=max(WIND_M_S + gust, 0.0))

    pilot.send(SIM_WIND_DIR=legs.uniform(0, 360))
    pilot.take_off(15)
    pilot.each_step = blow
    for _ in range(LEGS):
        leg = (*legs.uniform(-4, 4, 2), legs.uniform(-0.4, 0.4))
        pilot.wait(
            LEG_S, lambda leg=leg: (pilot.go(*leg), errors_deg.append(pilot.tilt_error_deg()))
        )
    return errors_deg


def lose_gps(pilot: Pilot, errors_deg: list[float]) -> Result:
    track = []

    def hover() -> None:
        pilot.centre_sticks()
        track.append((pilot.t_s, *pilot.true_position_m()))

    pilot.centre_sticks()
    pilot.mode(LOITER)
    pilot.wait(HOVER_S, pilot.centre_sticks)
    pilot.send(SIM_GPS_DISABLE=1)
    pilot.wait(OUTAGE_S, hover)
    back = len(track)
    pilot.send(SIM_GPS_DISABLE=0)
    pilot.wait(RETURN_S, hover)
    rows = np.array(track)
    steps = rows[10:] - rows[:-10]
    speeds_m_s = np.hypot(steps[:, 1], steps[:, 2]) / steps[:, 0]
    return Result(
        float(np.linalg.norm(rows[back - 1, 1:] - rows[0, 1:])),
        pilot.latest["HEARTBEAT"].custom_mode != LOITER,
        rms(np.array(errors_deg)),
        speeds_m_s[back:].max(),
        speeds_m_s[back // 2 : back].max(),
        bool(pilot.latest["EKF_STATUS_REPORT"].flags & HAS_ABSOLUTE),
    )


def calibrated(pilot: Pilot, folder: Path, speed: float) -> Path:
    """Against the autopilot's own estimate, as a user would."""
    log, config = folder / "calibration.tlog", folder / "vehicle.yaml"
    pilot.restart(**STOCK, SIM_SPEEDUP=speed)
    pilot.ask({w.name: w.rate_hz for w in wishes(ARDUPILOT, 200) if w.name != "ATTITUDE"})
    with log.open("wb") as pilot.log:
        move_about(pilot, 1000, 0.0)
    pilot.log = None
    if quadobs(["calibrate", str(log), "--out", str(config)]):
        raise SystemExit("the calibration has failed")
    return config


@contextlib.contextmanager
def nodes(connection: str, config: Path | None, log: Path) -> Iterator[None]:
    link = {"connection": connection, "feedback": True, "switch_source": True}
    observer = {"preset": "mavlink", "config": str(config or "")}
    with (
        private_network(),
        Child(node_command("observer_node", observer), 1200) as first,
        Child(node_command("mavlink_node", link), 1200) as second,
    ):
        try:
            yield
        finally:
            log.write_text(first.output() + second.output(), encoding="utf-8")


def row(name: str, results: list[Result]) -> list[str]:
    drift_m, failsafes, tilt_deg, after_m_s, before_m_s, backs = np.array(results).T
    return [
        name,
        f"{np.median(drift_m):.1f} ({drift_m.min():.1f} to {drift_m.max():.1f})",
        f"{failsafes.sum():.0f} of {len(results)}",
        f"{rms(tilt_deg):.2f}",
        f"{backs.sum():.0f} of {len(results)}",
        f"{before_m_s.max():.1f}, {after_m_s.max():.1f}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--pilot", default="tcp:127.0.0.1:5760", help="default: %(default)s")
    add("--nodes", default="tcp:127.0.0.1:5762", help="a second link; default: %(default)s")
    add("--systems", nargs="+", choices=SYSTEMS, default=list(SYSTEMS))
    add("--gusts", nargs="+", type=float, default=[0.0, 1.0], metavar="M/S")
    add("--seeds", type=int, default=5)
    add("--speed", type=float, default=3.0, help="of the flights with our nodes; default: 3")
    add("--uncalibrated", action="store_true")
    add("--keep", type=Path, metavar="FOLDER", help="for the calibration and the nodes' logs")
    args = parser.parse_args()
    pilot, rows = Pilot(args.pilot), []
    with tempfile.TemporaryDirectory() as temporary:
        folder = args.keep or Path(temporary)
        calibrates = "quadobs" in args.systems and not args.uncalibrated
        config = calibrated(pilot, folder, 3 * args.speed) if calibrates else None
        for gust_m_s in args.gusts:
            for system in args.systems:
                results, is_ours = [], system == "quadobs"
                for seed in range(args.seeds):
                    pilot.restart(**SYSTEMS[system], SIM_SPEEDUP=args.speed * (1 if is_ours else 4))
                    log = folder / f"gusts_{gust_m_s:g}_seed_{seed}.log"
                    with nodes(args.nodes, config, log) if is_ours else contextlib.nullcontext():
                        results.append(lose_gps(pilot, move_about(pilot, seed, gust_m_s)))
                    print(system, gust_m_s, seed, *np.round(results[-1], 2), flush=True)
                rows.append(row(f"{system}, gusts of {gust_m_s:g} m/s", results))
    header = [
        "",
        "Drift: median (m)",
        "Failsafe",
        "EKF3's tilt error with GPS (°)",
        "GPS taken back",
    ]
    print(markdown_table([*header, "Top speed before and after its return (m/s)"], rows))


if __name__ == "__main__":
    main()
