"""One adapter for each message type, to Python floats in SI units and FLU axes.

Each table maps a type's name to a factory, which takes the config and gives the adapter. Fields
are read by name, so an adapter serves a live message and one from a bag, in any version of its
layout. Adapters never raise: what is absent or flagged invalid becomes NaN.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from itertools import chain
from operator import attrgetter
from typing import Any

import numpy as np

from quadobs_ros.core.measurements import MAX_ROTORS, Floats
from quadobs_ros.core.samples import ImuSample, Landed, RotorSpeeds, Sample, Winged
from quadobs_ros.inputs import units
from quadobs_ros.inputs.config import InputConfig

Adapter = Callable[[Any], Sample | None]  # None: the message says nothing
ImuAdapter = Callable[[Any], ImuSample]
RotorAdapter = Callable[[Any], RotorSpeeds]  # the stamp is NaN if the type has none
LandedAdapter = Callable[[Any], bool | None]  # None: the autopilot does not know

NAN = math.nan
ABSENT = (NAN, NAN, NAN)
PX4_ACCELEROMETER_INVALID = 2**31 - 1
CRAZYFLIE_NO_RPM = 65535
MAVLINK_LANDED = {1: True, 2: False, 3: False, 4: False}  # on ground, in air, take-off, landing
MAVLINK_WINGED = (1, 2, 4)  # a VTOL's two transitions, and its flight on the wing
WINGED_TOPIC, WINGED_TYPE = "winged", "std_msgs/msg/Bool"


def header_time_s(message: Any) -> float:
    """The nearest float to the stamp, which is also what its decimals in a CSV give."""
    stamp = message.header.stamp
    return float((stamp.sec * 1_000_000_000 + stamp.nanosec) / 1_000_000_000)


def px4_time_s(message: Any) -> float:
    return float(message.timestamp / 1_000_000)


def px4_sample_time_s(message: Any) -> float:
    return float((message.timestamp_sample or message.timestamp) / 1_000_000)


def _crazyflie_time_s(message: Any) -> float:
    """The on-board clock. The header has the time of arrival, and the radio comes in bursts."""
    return float(message.timestamp / 1000)


def _imu_factors(config: InputConfig, accel_unit: str, gyro_unit: str) -> tuple[float, float]:
    return (
        units.ACCEL_M_S2[units.chosen(config.accel_unit, accel_unit)],
        units.RATE_RAD_S[units.chosen(config.gyro_unit, gyro_unit)],
    )


def _ros_imu(config: InputConfig) -> ImuAdapter:
    accel_x, gyro_x = _imu_factors(config, "m/s^2", "rad/s")
    sign = units.AXIS_SIGNS[config.imu_axes][1]
    accel_yz, gyro_yz = sign * accel_x, sign * gyro_x
    has_turned = False

    def adapt(message: Any) -> ImuSample:
        nonlocal has_turned
        a, w = message.linear_acceleration, message.angular_velocity
        accel = a.x * accel_x, a.y * accel_yz, a.z * accel_yz
        gyro = w.x * gyro_x, w.y * gyro_yz, w.z * gyro_yz
        # AP_DDS and MAVROS flag sound readings as absent, and a quiet gyro may well read zero.
        has_turned = has_turned or any(gyro)
        if message.linear_acceleration_covariance[0] == -1:
            accel = accel if any(accel) else ABSENT
        elif message.angular_velocity_covariance[0] == -1 and not has_turned:
            gyro = ABSENT
        return ImuSample(header_time_s(message), accel, gyro)

    return adapt


def _sensor_combined(message: Any) -> ImuSample:
    """Always FRD and SI, whatever the config says."""
    ax, ay, az = message.accelerometer_m_s2.tolist()
    gx, gy, gz = message.gyro_rad.tolist()
    invalid = message.accelerometer_timestamp_relative == PX4_ACCELEROMETER_INVALID
    return ImuSample(px4_time_s(message), ABSENT if invalid else (ax, -ay, -az), (gx, -gy, -gz))


def _crazyflie_imu(config: InputConfig) -> ImuAdapter:
    accel, gyro = _imu_factors(config, "g", "deg/s")

    def adapt(message: Any) -> ImuSample:
        ax, ay, az, gx, gy, gz = _pick(message.values.tolist(), config.imu_slots)
        return ImuSample(
            _crazyflie_time_s(message),
            (ax * accel, ay * accel, az * accel),
            (gx * gyro, gy * gyro, gz * gyro),
        )

    return adapt


def _pick(values: Sequence[float], slots: Sequence[int]) -> list[float]:
    return [values[slot] if slot < len(values) else NAN for slot in slots]


def _rotor_converter(config: InputConfig, unit: str) -> Callable[[Sequence[float]], list[float]]:
    """From an array of readings in `unit` to the chosen slots in rad/s. Empty stays empty."""
    factor, slots = units.rotor_factor(config, unit), config.rotor_slots

    def convert(readings: Sequence[float]) -> list[float]:
        kept = _pick(readings, slots) if slots and readings else readings
        return [reading * factor for reading in kept[:MAX_ROTORS]]

    return convert


def rotor_table(config: InputConfig, rpm: Iterable[Sequence[float]], rows: int) -> Floats:
    """The same for a log's rows of rpm, which are all of one length."""
    speeds = chain.from_iterable(map(_rotor_converter(config, "rpm"), rpm))
    return np.fromiter(speeds, float).reshape(rows, -1)


def _rotors(
    read: Callable[[Any], Sequence[float]],
    unit: str,
    time_s: Callable[[Any], float] = header_time_s,
) -> Callable[[InputConfig], RotorAdapter]:
    def factory(config: InputConfig) -> RotorAdapter:
        convert = _rotor_converter(config, unit)
        return lambda m: RotorSpeeds(time_s(m) or NAN, convert(read(m)))  # 0 is no stamp

    return factory


def _joint_state(config: InputConfig) -> RotorAdapter:
    if not config.rotor_joints:
        return _rotors(lambda message: message.velocity.tolist(), "rad/s")(config)
    factor, joints = units.rotor_factor(config, "rad/s"), config.rotor_joints[:MAX_ROTORS]

    def adapt(message: Any) -> RotorSpeeds:
        speeds = dict(zip(message.name, message.velocity.tolist(), strict=False))
        if speeds.keys().isdisjoint(joints):  # another publisher's joints, on a shared topic
            return RotorSpeeds(header_time_s(message), [])
        speeds_rad_s = [speeds.get(joint, NAN) * factor for joint in joints]
        return RotorSpeeds(header_time_s(message) or NAN, speeds_rad_s)

    return adapt


def px4_esc_rpm(rpm: Sequence[float], count: int, online: int) -> list[float]:
    """Every slot of an esc_status: NaN for an ESC that is offline, 0 for an unused slot."""
    expected = count if online.bit_count() < count else 0
    return [
        reading if online >> slot & 1 else NAN if slot < expected else 0.0
        for slot, reading in enumerate(rpm)
    ]


def _esc_status_rpm(message: Any) -> list[float]:
    rpm = [esc.esc_rpm for esc in message.esc]
    return px4_esc_rpm(rpm, message.esc_count, message.esc_online_flags)


def _crazyflie_rpm(message: Any) -> list[float]:
    return [NAN if rpm == CRAZYFLIE_NO_RPM else rpm for rpm in message.values.tolist()]


_float_array = _rotors(lambda message: message.data.tolist(), "rad/s", lambda _: NAN)

IMU_ADAPTERS: dict[str, Callable[[InputConfig], ImuAdapter]] = {
    "sensor_msgs/msg/Imu": _ros_imu,
    "px4_msgs/msg/SensorCombined": lambda _: _sensor_combined,
    "crazyflie_interfaces/msg/LogDataGeneric": _crazyflie_imu,
}
ROTOR_ADAPTERS: dict[str, Callable[[InputConfig], RotorAdapter]] = {
    "sensor_msgs/msg/JointState": _joint_state,
    "px4_msgs/msg/EscStatus": _rotors(_esc_status_rpm, "rpm", px4_time_s),
    "mavros_msgs/msg/ESCStatus": _rotors(lambda m: [esc.rpm for esc in m.esc_status], "rpm"),
    "mavros_msgs/msg/ESCTelemetry": _rotors(lambda m: [esc.rpm for esc in m.esc_telemetry], "rpm"),
    "actuator_msgs/msg/Actuators": _rotors(lambda m: m.velocity.tolist(), "rad/s"),
    "mav_msgs/msg/Actuators": _rotors(lambda m: m.angular_velocities.tolist(), "rad/s"),
    "crazyflie_interfaces/msg/LogDataGeneric": _rotors(_crazyflie_rpm, "rpm", _crazyflie_time_s),
    "std_msgs/msg/Float32MultiArray": _float_array,
    "std_msgs/msg/Float64MultiArray": _float_array,
}
LANDED_ADAPTERS: dict[str, Callable[[InputConfig], LandedAdapter]] = {
    "std_msgs/msg/Bool": lambda _: attrgetter("data"),
    "px4_msgs/msg/VehicleLandDetected": lambda _: attrgetter("landed"),
    "mavros_msgs/msg/ExtendedState": lambda _: lambda m: MAVLINK_LANDED.get(m.landed_state),
}


def flag_adapters(type_name: str, config: InputConfig) -> dict[type, Adapter]:
    """Return an adapter for each kind of sample that a landed topic of this type carries."""
    is_landed = LANDED_ADAPTERS[type_name](config)
    adapters: dict[type, Adapter] = {
        Landed: lambda m: None if (landed := is_landed(m)) is None else Landed(landed)
    }
    if type_name == "mavros_msgs/msg/ExtendedState":
        adapters[Winged] = lambda m: Winged(m.vtol_state in MAVLINK_WINGED)
    return adapters


def adapt_winged(message: Any) -> Winged:
    """The adapter of WINGED_TOPIC."""
    return Winged(message.data)
