"""Flights through both nodes and what must hold of them, with a launch file or without."""

import dataclasses
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from quadobs_ros import quaternions
from quadobs_ros.analysis.scoring import angle_rad, rms
from quadobs_ros.config import format_config
from quadobs_ros.nodes.flying import record_flight
from quadobs_ros.outputs.tables import write_flight_csv
from quadobs_ros.sim.experiment import RESTART_S, TRUE_CONFIG, simulate

SIM = {"duration_s": 12.0, "rate_hz": 200.0, "speed": 3.0}
SAMPLES = 2400
LOG_SAMPLES = 1000
OUTAGE = {
    "duration_s": 30.0,
    "rate_hz": 100.0,
    "speed": 5.0,
    "trajectory": "random",
    "biases": False,
}
OUTAGE |= {"aid": True, "wind_m_s": [3.0, -2.0], "outage_s": [20.0, 30.0]}


def errors(flown, name):
    """Times, and the errors in degrees and m/s against the truth that was published."""
    truth, eta, uv = flown.truth, flown.eta[name], flown.uv_m_s[name]
    assert len(truth) == len(eta) == len(uv) == SAMPLES
    assert (truth[:, 0] == eta[:, 0]).all() and (truth[:, 0] == uv[:, 0]).all()
    true_eta = quaternions.to_body(truth[:, 1:5], quaternions.UP)
    tilt_deg = np.degrees(angle_rad(eta[:, 1:], true_eta))
    return truth[:, 0], tilt_deg, np.linalg.norm(uv[:, 1:] - truth[:, 5:], axis=1)


def check_paper_errors(flown, name):
    """The Coriolis terms, which the paper's model leaves out, make up most of these."""
    t_s, tilt_deg, speed_m_s = errors(flown, name)
    assert rms(tilt_deg[t_s >= RESTART_S + 1]) < 12.0
    assert rms(speed_m_s[t_s >= RESTART_S + 1]) < 0.35


def check_recovery(flown, name):
    t_s, tilt_deg, speed_m_s = errors(flown, name)
    thrown, back = np.searchsorted(t_s, [RESTART_S, RESTART_S + 1])
    assert tilt_deg[thrown - 1] < 20 and speed_m_s[thrown - 1] < 0.6
    assert tilt_deg[thrown] > 40 and speed_m_s[thrown] > 2
    assert tilt_deg[back:].max() < 25 and speed_m_s[back:].max() < 0.6


def write_frd_log(folder):
    """A flight whose IMU has z down, and the config file that says so."""
    flight = simulate(rate_hz=200, duration_s=LOG_SAMPLES / 200, jitter=0.3)
    m, flip = flight.measurements, (1, -1, -1)
    m = dataclasses.replace(m, accel_m_s2=m.accel_m_s2 * flip, gyro_rad_s=m.gyro_rad_s * flip)
    log, config = folder / "flight.csv", folder / "vehicle.yaml"
    write_flight_csv(log, dataclasses.replace(flight, measurements=m))
    config.write_text(format_config(TRUE_CONFIG | {"imu_axes": "frd"}), encoding="utf-8")
    return log, config


def check_same_as_replay(flown, name, log, options):
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder, "estimates.csv")
        command = [sys.executable, "-m", "quadobs_ros", "replay", log, "--out", out, *options]
        subprocess.run(command, check=True, timeout=120)
        replayed = np.genfromtxt(out, delimiter=",", names=True)
    live = np.hstack([flown.eta[name], flown.uv_m_s[name][:, 1:]])
    assert len(live) == len(replayed) == len(flown.truth)
    for column, key in enumerate(("t", "eta_x", "eta_y", "eta_z", "u", "v")):
        np.testing.assert_allclose(live[:, column], replayed[key], rtol=0, atol=1e-6, err_msg=key)


def check_outage(listener):
    """Listens to the OUTAGE flight, which waits for a subscriber to its truth."""
    odometry = listener.record("quadobs/odometry", "nav_msgs/msg/Odometry")
    wind = listener.record("quadobs/wind", "geometry_msgs/msg/TwistWithCovarianceStamped")
    flown = record_flight(listener, ["quadobs"], lambda count: count >= 3000, 120)
    assert listener.until(lambda: min(len(odometry), len(wind)) == 3000, 30)
    t_s, u, v, variance, x, y = odometry.table(
        lambda m: (*_xy(m.twist.twist.linear), m.pose.covariance[0], *_xy(m.pose.pose.position))
    ).T
    away = t_s > 20
    assert rms(np.hypot(u - flown.truth[:, 5], v - flown.truth[:, 6])[away]) < 0.5
    assert rms(np.linalg.norm(flown.uv_m_s["quadobs"][:, 1:] - flown.truth[:, 5:], axis=1)) > 3
    assert np.hypot(np.diff(x), np.diff(y)).max() < 0.15 and (np.diff(variance) >= 0).all()
    assert variance[-1] > variance[2000] + 0.5
    true_m_s = quaternions.to_body(flown.truth[-1, 1:5], [3.0, -2.0, 0.0])
    np.testing.assert_allclose(_xy(wind[-1].twist.twist.linear), true_m_s[:2], atol=0.6)


def _xy(vector):
    return vector.x, vector.y


def check_held_without_gps(listener, wire):
    """Plays an autopilot that hovers in a wind, to nodes that feed it and may switch it."""
    from autopilot import Autopilot

    autopilot, deadline_s = Autopilot(), time.monotonic() + 120
    air = listener.record("quadobs/velocity", "geometry_msgs/msg/TwistWithCovarianceStamped")

    def fly_until(condition):
        while not condition():
            assert time.monotonic() < deadline_s, f"at {autopilot.t_s} s, {len(air)} answers"
            wire.send(autopilot.step(wire.take()))
            time.sleep(0.001)

    def switches():
        return [m.param1 for m in autopilot.got("COMMAND_LONG", command=42007)]

    fly_until(lambda: len(air) > 3000 and autopilot.got("VISION_POSITION_DELTA"))
    assert not switches()
    autopilot.fix, lost_s = 1, autopilot.t_s
    fly_until(lambda: autopilot.t_s > lost_s + 0.5)
    autopilot.velocity = (0.4, 0.0, 0.0)  # it drifts, and that must not come back to it
    fly_until(lambda: autopilot.t_s > lost_s + 8 and switches())
    last = autopilot.got("VISION_POSITION_DELTA")[-1]
    assert switches() == [2] and last.at_s > lost_s + 5
    assert np.abs(last.position_delta[:2]).max() / last.time_delta_usec * 1e6 < 0.1
    np.testing.assert_allclose(_xy(air[-1].twist.twist.linear), (2.0, 1.0), atol=0.15)
