"""PX4's ULog. Its axes are FRD and NED, whatever the config says."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from quadobs_ros.core.errors import InputError
from quadobs_ros.core.measurements import Floats, Measurements, Readings
from quadobs_ros.inputs.aids import aid_from
from quadobs_ros.inputs.arrival import arrivals_from_stamps, readings_between
from quadobs_ros.inputs.config import OFF, InputConfig, is_on
from quadobs_ros.inputs.fixes import MIN_FIX_TYPE, void_without_fix
from quadobs_ros.inputs.flight import Flight, Reference
from quadobs_ros.inputs.instances import warn_of_early_end
from quadobs_ros.inputs.messages import PX4_ACCELEROMETER_INVALID, px4_esc_rpm, rotor_table
from quadobs_ros.inputs.references import Track, reference_at, resampled
from quadobs_ros.inputs.remedies import AUTOPILOTS_OWN
from quadobs_ros.inputs.text import listed
from quadobs_ros.inputs.ulog_topics import Topic, read_topics
from quadobs_ros.inputs.units import AXIS_SIGNS

TRUTH = "_groundtruth"
ROTARY_WING = 1  # of vehicle_status.vehicle_type; 0 is unknown
TOPICS = [
    "sensor_combined", "esc_status", "vehicle_land_detected", "actuator_motors",
    "vehicle_attitude", "vehicle_local_position", "vehicle_gps_position",
    "estimator_sensor_bias", "vehicle_air_data", "vehicle_status",
    "vehicle_attitude" + TRUTH, "vehicle_local_position" + TRUTH,
]  # fmt: skip


def read_ulog(path: Path, config: InputConfig) -> Flight:
    warnings: list[str] = []
    topics = read_topics(path, TOPICS, warnings)
    imu = topics["sensor_combined"]
    try:
        t_s = _time_s(imu)
        accel = _array(imu, "accelerometer_m_s2") * AXIS_SIGNS["frd"]
        gyro = _array(imu, "gyro_rad") * AXIS_SIGNS["frd"]
        accel[imu["accelerometer_timestamp_relative"] == PX4_ACCELEROMETER_INVALID] = np.nan
    except (KeyError, ValueError):
        raise InputError(
            f"its sensor_combined has other fields than PX4's ({listed(imu)}): give another log"
        ) from None
    arrivals = arrivals_from_stamps(t_s)

    def readings(topic: Topic, values: Floats) -> Readings:
        return readings_between(arrivals, _time_s(topic), _time_s(topic), values)

    def optional(name: str, setting: str, read: Callable[[Topic], Any]) -> Any:
        try:
            return read(topics[name]) if name in topics and setting != OFF else None
        except (KeyError, ValueError, TypeError):
            warnings.append(f"{name} is left out: it has other fields than PX4's")
            return None

    if "vehicle_attitude" in topics:
        warn_of_early_end(t_s, _time_s(topics["vehicle_attitude"])[-1], warnings)
    rotors = optional("esc_status", config.rotor_topic, lambda t: readings(t, _rotors(t, config)))
    landed = optional(
        "vehicle_land_detected", config.landed_topic, lambda t: readings(t, _stack(t, ["landed"]))
    )
    biases, accel_bias = optional("estimator_sensor_bias", "", lambda t: _biases(t, t_s)), None
    if biases is not None and config.imu_biases_removed:
        accel, gyro = accel - biases[:, :3], gyro - biases[:, 3:]
    elif biases is not None:
        accel_bias = tuple(np.median(biases[:, :3], axis=0).tolist())
    density = optional("vehicle_air_data", "", lambda topic: float(np.median(topic["rho"])))
    commands = optional("actuator_motors", "", lambda topic: _commands(topic, t_s))

    def estimate(kind: str) -> Reference | None:
        velocity = optional("vehicle_local_position" + kind, "", lambda t: _velocity(t, bool(kind)))
        fixes = optional("vehicle_gps_position", OFF if kind else config.aid_fix_topic, _fixes)
        if velocity and np.isnan(velocity.values).all():
            warnings.append(
                "PX4 flags its own velocity invalid throughout: only its attitude is used"
            )
        elif velocity and fixes:
            void_without_fix(velocity, fixes, warnings)
        return optional(
            "vehicle_attitude" + kind,
            "",
            lambda topic: _reference(topic, velocity, t_s, bool(kind)),
        )

    kind = TRUTH if "vehicle_attitude" + TRUTH in topics else ""
    reference, aid = estimate(kind) if config.reference_topic != OFF else None, Readings()
    if is_on(config.aid_topic):
        sigma_m_s = optional("vehicle_local_position", "", lambda topic: _sigma_m_s(topic, t_s))
        aid = aid_from(reference if reference and not kind else estimate(""), t_s, sigma_m_s)
    winged = optional("vehicle_status", "", lambda topic: readings(topic, _winged(topic)))
    m = Measurements(t_s, accel, gyro, rotors or Readings(), landed or Readings(), aid)
    m = replace(m, winged=winged or Readings())
    return Flight(
        path.name,
        m,
        reference,
        commands,
        tuple(warnings),
        None,
        accel_bias,
        density,
        AUTOPILOTS_OWN,
    )


def _time_s(topic: Topic, field: str = "timestamp") -> Floats:
    """Where a topic also says when it was sampled, and does fill that in, `field` can ask."""
    stamps = topic[field] if field in topic and topic[field].all() else topic["timestamp"]
    return stamps / 1e6


def _stack(topic: Topic, fields: Iterable[str]) -> Floats:
    return np.column_stack([topic[field] for field in fields]).astype(float)


def _array(topic: Topic, name: str, suffix: str = "") -> Floats:
    count = sum(field.startswith(name + "[") and field.endswith("]" + suffix) for field in topic)
    return _stack(topic, (f"{name}[{index}]{suffix}" for index in range(count)))


def _rotors(esc: Topic, config: InputConfig) -> Floats:
    counts = esc["esc_count"].tolist()
    if "esc_online_flags" in esc:
        online = esc["esc_online_flags"].tolist()
    else:  # an old release, which only counts its ESCs
        online = [(1 << count) - 1 for count in counts]
    rpm = (row.tolist() for row in _array(esc, "esc", ".esc_rpm"))
    return rotor_table(config, map(px4_esc_rpm, rpm, counts, online), len(counts))


def _winged(status: Topic) -> Floats:
    """Old releases have a flag, which is also off until the airframe is known."""
    if "vehicle_type" in status:
        winged = status["vehicle_type"] > ROTARY_WING
    else:
        flag = status.get("is_rotary_wing", np.ones(len(status["timestamp"])))
        winged = (flag == 0) & (np.maximum.accumulate(flag > 0) | ~flag.any())
    return (winged | (status.get("in_transition_mode", 0) > 0))[:, None].astype(float)


def _commands(motors: Topic, t_s: Floats) -> Floats | None:
    control = _array(motors, "control")
    control = np.nan_to_num(control[:, np.isfinite(control).any(axis=0)])  # NaN: stopped
    commands = np.nan_to_num(resampled(Track(_time_s(motors), control), t_s))
    return commands if commands.any() else None


def _velocity(position: Topic, is_truth: bool) -> Track:
    """Gazebo's truth sets no flags, and an estimate stays valid for a while as PX4 dead-reckons."""
    velocity = _stack(position, ("vx", "vy", "vz"))
    if not is_truth:
        velocity[~_stack(position, ("v_xy_valid", "v_z_valid")).all(axis=1)] = np.nan
        if "dead_reckoning" in position:
            velocity[position["dead_reckoning"] > 0] = np.nan
    return Track(_time_s(position, "timestamp_sample"), velocity)


def _biases(topic: Topic, t_s: Floats) -> Floats:
    """Of the accelerometer and the gyro, at each IMU sample. They are logged seldom."""
    biases = np.hstack(
        [_array(topic, name) * AXIS_SIGNS["frd"] for name in ("accel_bias", "gyro_bias")]
    )
    latest = np.searchsorted(np.maximum.accumulate(_time_s(topic)), t_s, "right") - 1
    return np.where(np.abs(biases) < 3.0, biases, 0.0)[np.maximum(latest, 0)]


def _sigma_m_s(position: Topic, t_s: Floats) -> Floats | None:
    if "evh" not in position:
        return None
    return resampled(Track(_time_s(position), _stack(position, ["evh"])), t_s)[:, 0] / np.sqrt(2)


def _fixes(gps: Topic) -> Track:
    return Track(_time_s(gps), (_stack(gps, ["fix_type"]) >= MIN_FIX_TYPE).astype(float))


def _reference(
    topic: Topic, velocity: Track | None, t_s: Floats, is_truth: bool
) -> Reference | None:
    quaternions = _stack(topic, (f"q[{index}]" for index in range(4)))
    attitude = Track(_time_s(topic, "timestamp_sample"), quaternions)
    source = "truth" if is_truth else "PX4's estimate"
    return reference_at(t_s, source, "frd", attitude, velocity, is_truth)
