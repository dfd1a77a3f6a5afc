"""Holds RotorPy's Hummingbird in a wind on our estimate, with its own controller and aerodynamics.

It needs `pip install rotorpy`. For a minute the vehicle moves about with an aid; then it is to
stay in place for 60 s without one. The controller has our tilt, our velocity over the ground and
its integral, with the true yaw and height. The IMU is our own model, as RotorPy's has faults.
"""

import argparse
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from bench.vehicles import markdown_table
from quadobs_ros import quaternions
from quadobs_ros.analysis.scoring import angle_rad, rms
from quadobs_ros.core.estimator import Estimator
from quadobs_ros.core.measurements import GRAVITY_M_S2, Floats
from quadobs_ros.optional import require
from quadobs_ros.sim import trajectories

STEP_S, AIDED_S, CALM_S, OUTAGE_S = 0.01, 60.0, 10.0, 60.0
WIND_M_S, MEAN_S = (3.0, 0.0), 20.0
ACCEL_NOISE_M_S2, GYRO_NOISE_RAD_S, GYRO_BIAS_RAD_S, AID_NOISE_M_S = 0.1, 0.005, 0.002, 0.05
SOURCES = ("true state", "**quadobs**", "airspeed and a mean wind")


def wander(t_s: float) -> dict[str, Any]:
    """RotorPy's flat outputs: a slow figure that dies away before the aid does."""

    def position_m(t: float) -> Floats:
        size_m = 4 * math.sin(math.pi * min(max(t, 0) / (AIDED_S - CALM_S), 1)) ** 2
        return size_m * np.array([math.sin(0.6 * t), math.sin(0.45 * t), 0.0])

    before, now, after = (position_m(t_s + lead * STEP_S) for lead in (-1, 0, 1))
    return {
        "x": now,
        "x_dot": (after - before) / (2 * STEP_S),
        "x_ddot": (after - 2 * now + before) / STEP_S**2,
        "yaw": 0.0,
        "yaw_dot": 0.0,
    }


def fly(source: str, wind_m_s: Callable[[Floats], Floats], seed: int) -> list[float]:
    """Drift (m), RMS true speed (m/s) and greatest tilt (°), in the outage."""
    plant, control, hummingbird = (
        require(f"rotorpy.{name}", "this benchmark")
        for name in (
            "vehicles.multirotor",
            "controllers.quadrotor_control",
            "vehicles.hummingbird_params",
        )
    )
    body = hummingbird.quad_params
    hover_rad_s = math.sqrt(body["mass"] * GRAVITY_M_S2 / 4 / body["k_eta"])
    state = {key: np.zeros(3) for key in ("x", "v", "w", "wind")}
    state |= {"q": np.array([0.0, 0, 0, 1]), "rotor_speeds": np.full(4, hover_rad_s)}
    vehicle, controller = plant.Multirotor(body, state), control.SE3Control(body)
    estimator, noise = Estimator(), np.random.default_rng(seed)
    bias_rad_s, times_s = (
        noise.normal(0, GYRO_BIAS_RAD_S, 3),
        np.arange(0, AIDED_S + OUTAGE_S, STEP_S),
    )
    command, position_m = {"cmd_motor_speeds": state["rotor_speeds"]}, np.zeros(3)
    winds_m_s, rows = [], []
    for step, (t_s, wind) in enumerate(zip(times_s.tolist(), wind_m_s(times_s), strict=True)):
        before = state | {"wind": wind}
        state = vehicle.step(before, command, STEP_S)
        q = np.roll(state["q"], 1)
        force_m_s2 = (state["v"] - before["v"]) / STEP_S + GRAVITY_M_S2 * quaternions.UP
        halfway = np.roll(state["q"] + before["q"], 1)
        accel = quaternions.to_body(halfway / np.linalg.norm(halfway), force_m_s2)
        gyro = state["w"] + bias_rad_s + noise.normal(0, GYRO_NOISE_RAD_S, 3)
        forward = quaternions.to_world(q, [1.0, 0, 0])
        yaw_rad = math.atan2(forward[1], forward[0])
        if step % 10 == 0:
            estimator.hold_heading(t_s, yaw_rad)
            if t_s < AIDED_S and source == SOURCES[1]:
                told_m_s = quaternions.to_body(q, state["v"]) + noise.normal(0, AID_NOISE_M_S, 3)
                estimator.hold_aid(t_s, told_m_s)
        e = estimator.step(t_s, noise.normal(accel, ACCEL_NOISE_M_S2).tolist(), gyro.tolist())
        own_q = quaternions.from_euler(e.roll_rad, e.pitch_rad, yaw_rad)
        velocity_m_s, known = quaternions.to_world(own_q, estimator.ground(e)[:3]), state
        if t_s < AIDED_S:
            winds_m_s.append(state["v"] - velocity_m_s)
            position_m = state["x"].copy()
        else:
            if source == SOURCES[2]:
                winds_m_s = [np.mean(winds_m_s[-round(MEAN_S / STEP_S) :], axis=0)]
                velocity_m_s += winds_m_s[0]
            position_m += STEP_S * velocity_m_s
            position_m[2], velocity_m_s[2] = state["x"][2], state["v"][2]
            if source != SOURCES[0]:
                known = state | {
                    "x": position_m,
                    "v": velocity_m_s,
                    "q": np.roll(own_q, -1),
                    "w": gyro,
                }
            rows.append([*state["x"], *state["v"], *quaternions.to_body(q, quaternions.UP)])
        command = controller.update(t_s, known, wander(t_s))
    x, v, up = np.split(np.array(rows), 3, axis=1)
    tilt_rad = angle_rad(up, np.broadcast_to(quaternions.UP, up.shape)).max()
    return [math.dist(x[-1], x[0]), rms(np.linalg.norm(v, axis=1)), math.degrees(tilt_rad)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=1, help="each takes six minutes")
    seeds, rows = range(parser.parse_args().seeds), []
    for source in SOURCES:
        cells = []
        for gust_m_s in (0.0, 1.0):
            plans = [trajectories.windy(trajectories.hover(), WIND_M_S, gust_m_s, s) for s in seeds]
            found = [fly(source, plan.wind_m_s, s) for s, plan in zip(seeds, plans, strict=True)]
            cells.append("{:.1f} / {:.2f} / {:.0f}".format(*np.median(found, axis=0)))
        rows.append([source, *cells])
    header = ["Drift (m) / speed (m/s) / tilt (°)", "Steady wind", "Gusts of 1 m/s"]
    print(markdown_table(header, rows))


if __name__ == "__main__":
    main()
