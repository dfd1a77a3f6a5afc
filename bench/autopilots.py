"""Agreement with PX4 and ArduPilot on their own logs. An autopilot is a reference, not truth.

There is one log of each vehicle, so a calibration is scored on the log that it was fitted to.
"""

import argparse
import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyulog

from bench.vehicles import SHARED, markdown_table
from quadobs_ros.analysis import scoring
from quadobs_ros.analysis.calibration import calibrate
from quadobs_ros.analysis.scoring import Mask
from quadobs_ros.core.config import EstimatorConfig
from quadobs_ros.core.errors import InputError
from quadobs_ros.core.estimate import Estimates
from quadobs_ros.core.estimator import Estimator
from quadobs_ros.inputs.flight import Flight, Reference
from quadobs_ros.inputs.logs import read_log

HOVER = "px4_hover_no_gps.ulg"
# Two of the flights end in a fall, so each is scored until this time on its own clock.
LAST_S = {"px4_fast_outdoor.ulg": 113.0, "arducopter_3.3.bin": 237.0, HOVER: math.inf}


def runs(flight: Flight) -> Iterator[tuple[str, Estimates | None]]:
    """None where the calibration is refused."""
    plain = EstimatorConfig()
    yield "not calibrated", Estimator(plain).run(flight.measurements)
    for name, use_reference in (("from the IMU alone", False), ("with the autopilot", True)):
        try:
            config = plain.updated(calibrate([flight], plain, use_reference).values)
        except InputError:
            yield f"calibration {name} refused", None
        else:
            name = f"calibrated {name}, c̄ {config.drag_coefficient:.2f}"
            yield name, Estimator(config).run(flight.measurements)


def less_wind(reference: Reference, run: Estimates, scored: Mask) -> str:
    left_m_s, wind_m_s = scoring.velocity_less_wind(reference, run, scored)
    return f"{left_m_s:.2f} (wind {wind_m_s:.1f})" if math.isfinite(left_m_s) else ""


def rows_of(path: Path) -> Iterator[list[str]]:
    flight = read_log(path)
    m, reference = flight.measurements, flight.reference
    assert reference
    scored = scoring.airborne(flight) & (m.t_s < LAST_S[path.name])
    first_s, last_s = m.t_s[scored][[0, -1]]
    theirs = scoring.true_velocity_m_s(reference)[scored]
    if path.name == HOVER:  # the reader leaves out a velocity that PX4 flags as invalid
        local = pyulog.ULog(str(path), ["vehicle_local_position"]).data_list[0].data
        within = (first_s < local["timestamp"] / 1e6) & (local["timestamp"] / 1e6 < last_s)
        theirs = np.column_stack([local["vx"], local["vy"]])[within]
    title = f"**{path.name}**, {first_s:.0f} s to {last_s:.0f} s: the autopilot"
    yield [title, "", "", "", _speeds(theirs), ""]

    for name, run in runs(flight):
        if run is None:
            yield [name, "", "", "", "", ""]
            continue
        score = scoring.score(flight, run, scored)
        yield [
            name,
            f"{score.tilt_deg:.2f}",
            f"{score.velocity_m_s:.2f}" if math.isfinite(score.velocity_m_s) else "",
            less_wind(reference, run, scored),
            _speeds(run.uv_m_s[scored[run.sample]]),
            f"{100 * scoring.valid_share(run, scored):.1f}",
        ]


def _speeds(velocity_m_s: np.ndarray) -> str:
    speed_m_s = np.linalg.norm(velocity_m_s[:, :2], axis=1)
    return f"{scoring.rms(speed_m_s):.1f}, {np.nanmax(speed_m_s):.1f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("logs", nargs="?", type=Path, default=SHARED / "logs", help="their folder")
    paths = [parser.parse_args().logs / name for name in LAST_S]
    for path in paths:
        if not path.is_file():
            print(f"skipped, as there is no {path}")
    header = [
        "RMS difference from the autopilot",
        "Tilt (°)",
        "Velocity (m/s)",
        "Less a steady wind",
        "Own speed: RMS, peak",
        "Valid (%)",
    ]
    if rows := [row for path in paths if path.is_file() for row in rows_of(path)]:
        print(markdown_table(header, rows))


if __name__ == "__main__":
    main()
