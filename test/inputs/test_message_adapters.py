"""Each adapter, on CDR made from the vendor's layout and decoded as a bag's would be."""

import math

import pytest
from vendor_messages import RELEASES, header, imu, serialised, store

from quadobs_ros.core.samples import Landed, Winged
from quadobs_ros.inputs import config as parameters
from quadobs_ros.inputs.bags.decoding import decoders
from quadobs_ros.inputs.bags.records import Topic
from quadobs_ros.inputs.config import InputConfig
from quadobs_ros.inputs.messages import IMU_ADAPTERS, LANDED_ADAPTERS, ROTOR_ADAPTERS, flag_adapters

NAN = math.nan
ACCEL, GYRO = (-0.5, -0.25, 9.794), (0.1, 0.2, 0.3)
ACCEL_FRD, GYRO_FRD = (-0.5, 0.25, -9.794), (0.1, -0.2, -0.3)
RPM, SPEED = 4775, 4775 * math.pi / 30
IMU, JOINTS = "sensor_msgs/msg/Imu", "sensor_msgs/msg/JointState"
SENSOR_COMBINED, ESC_STATUS = "px4_msgs/msg/SensorCombined", "px4_msgs/msg/EscStatus"
CRAZYFLIE = "crazyflie_interfaces/msg/LogDataGeneric"


@pytest.fixture(params=[(r, d) for r in RELEASES for d in ("definition", "none")], ids=str)
def adapt(request):
    """In each release; by the definition that the bag holds, and by our own layouts."""
    release, definition = request.param
    types = store(release)

    def adapt(table, name, values, **settings):
        text = types.generate_msgdef(name, ros_version=2)[0] if definition != "none" else ""
        data, decoded = serialised(name, values, types), []
        for decode in decoders(Topic("/topic", name, "cdr", text)):
            try:
                decoded.append(decode(data))
            except Exception:
                continue
        assert len(decoded) == 1, "exactly one layout must fit"
        return table[name](InputConfig(**settings))(decoded[0])

    return adapt


def check(result, t_s, *vectors):
    assert result[0] == pytest.approx(t_s, nan_ok=True)
    for got, expected in zip(result[1:], vectors, strict=True):
        assert list(got) == pytest.approx(list(expected), rel=1e-6, nan_ok=True)
        assert all(type(number) is float for number in (result[0], *got))


def test_every_type_that_a_config_can_choose_has_an_adapter():
    assert tuple(IMU_ADAPTERS) == parameters.IMU_TYPES
    assert tuple(ROTOR_ADAPTERS) == parameters.ROTOR_TYPES
    assert tuple(LANDED_ADAPTERS) == parameters.LANDED_TYPES


def test_imu_in_any_axes_and_units(adapt):
    check(adapt(IMU_ADAPTERS, IMU, imu(100.005)), 100.005, ACCEL, GYRO)
    frd = imu(100.005, [a / 9.81 for a in ACCEL_FRD], map(math.degrees, GYRO_FRD))
    settings = {"imu_axes": "frd", "accel_unit": "g", "gyro_unit": "deg/s"}
    check(adapt(IMU_ADAPTERS, IMU, frd, **settings), 100.005, ACCEL, GYRO)


def test_imu_quantity_flagged_absent_is_no_zero(adapt):
    message = imu(1.0, gyro=(0, 0, 0)) | {"angular_velocity_covariance": [-1.0]}
    check(adapt(IMU_ADAPTERS, IMU, message), 1.0, ACCEL, [NAN] * 3)


def test_sensor_combined_is_converted_once_whatever_the_config_says(adapt):
    message = {"timestamp": 100_005_000, "accelerometer_m_s2": ACCEL_FRD, "gyro_rad": GYRO_FRD}
    for settings in ({}, {"imu_axes": "frd", "accel_unit": "g", "gyro_unit": "deg/s"}):
        check(adapt(IMU_ADAPTERS, SENSOR_COMBINED, message, **settings), 100.005, ACCEL, GYRO)
    message["accelerometer_timestamp_relative"] = 2147483647
    check(adapt(IMU_ADAPTERS, SENSOR_COMBINED, message), 100.005, [NAN] * 3, GYRO)


def test_crazyflie_imu_is_in_g_and_degrees_on_the_on_board_clock(adapt):
    accel, gyro = [a / 9.81 for a in ACCEL], [math.degrees(w) for w in GYRO]
    message = header(1.7e9) | {"timestamp": 12_340, "values": accel + gyro}
    for settings in ({}, {"accel_unit": "g", "gyro_unit": "deg/s"}):
        check(adapt(IMU_ADAPTERS, CRAZYFLIE, message, **settings), 12.34, ACCEL, GYRO)
    swapped = message | {"values": gyro + accel}
    check(adapt(IMU_ADAPTERS, CRAZYFLIE, swapped, imu_slots=(3, 4, 5, 0, 1, 2)), 12.34, ACCEL, GYRO)
    check(adapt(IMU_ADAPTERS, CRAZYFLIE, message | {"values": accel}), 12.34, ACCEL, [NAN] * 3)


@pytest.mark.parametrize(
    ("rpm", "online", "expected"),
    [
        ([RPM, -RPM, RPM, RPM], 0b1111, [SPEED, -SPEED, SPEED, SPEED, 0, 0, 0, 0]),
        ([RPM] * 4, 0b1101, [SPEED, NAN, SPEED, SPEED, 0, 0, 0, 0]),
        ([0] * 4 + [RPM] * 4, 0b11110000, [0] * 4 + [SPEED] * 4),
        ([RPM] * 8, 0b1111, [SPEED] * 4 + [0] * 4),
    ],
)
def test_px4_slots_follow_the_online_flags(adapt, rpm, online, expected):
    message = {"timestamp": 2_000_000, "esc_count": 4, "esc_online_flags": online}
    message["esc"] = [{"esc_rpm": each, "timestamp": 5, "esc_voltage": 16.0} for each in rpm]
    t_s, speeds = adapt(ROTOR_ADAPTERS, ESC_STATUS, message)
    check((t_s, speeds[:8]), 2.0, expected)
    assert not any(speeds[8:])


ROTOR_MESSAGES = {  # four readings in the type's own unit, and that unit in rad/s
    "mavros_msgs/msg/ESCStatus": (lambda r: {"esc_status": [{"rpm": x} for x in r]}, SPEED / RPM),
    "mavros_msgs/msg/ESCTelemetry": (
        lambda r: {"esc_telemetry": [{"rpm": x, "count": 7} for x in r]},
        SPEED / RPM,
    ),
    "actuator_msgs/msg/Actuators": (lambda r: {"velocity": r, "position": [1.0]}, 1.0),
    "mav_msgs/msg/Actuators": (lambda r: {"angular_velocities": r, "angles": [1.0]}, 1.0),
    JOINTS: (lambda r: {"velocity": r}, 1.0),
    CRAZYFLIE: (lambda r: {"timestamp": 3500, "values": r}, SPEED / RPM),
    "std_msgs/msg/Float32MultiArray": (lambda r: {"data": r}, 1.0),
    "std_msgs/msg/Float64MultiArray": (lambda r: {"data": r}, 1.0),
}


@pytest.mark.parametrize("name", ROTOR_MESSAGES)
def test_rotor_units_slots_and_empty_arrays(adapt, name):
    fields, unit = ROTOR_MESSAGES[name]
    stamp, t_s = ({}, NAN) if name.startswith("std_msgs") else (header(3.5), 3.5)

    def read(readings, **settings):
        return adapt(ROTOR_ADAPTERS, name, stamp | fields(readings), **settings)

    check(read([500, -510, 0, 530]), t_s, [500 * unit, -510 * unit, 0, 530 * unit])
    check(read([RPM], rotor_unit="rpm"), t_s, [SPEED])
    check(read([50], rotor_unit="rad/s", rotor_scale=10), t_s, [500])
    check(read([0, 7, 500], rotor_slots=(2, 1, 9)), t_s, [500 * unit, 7 * unit, NAN])
    check(read([], rotor_slots=(0, 1)), t_s, [])
    assert len(read([500] * 100)[1]) == 32


def test_crazyflie_sentinel_is_no_speed(adapt):
    message = {"timestamp": 1000, "values": [RPM, 65535, RPM, RPM]}
    check(adapt(ROTOR_ADAPTERS, CRAZYFLIE, message), 1.0, [SPEED, NAN, SPEED, SPEED])


def test_joints_keep_their_place_whatever_the_order_in_the_message(adapt):
    def read(**speeds):
        message = header(1.0) | {"name": list(speeds), "velocity": list(speeds.values())}
        return adapt(ROTOR_ADAPTERS, JOINTS, message, rotor_joints=("a", "b", "c"))

    check(read(gimbal=0.1, c=530.0, a=-510.0), 1.0, [-510, NAN, 530])
    check(read(gimbal=0.1), 1.0, [])


def test_landed_flags(adapt):
    px4, mavros = "px4_msgs/msg/VehicleLandDetected", "mavros_msgs/msg/ExtendedState"
    assert adapt(LANDED_ADAPTERS, px4, {"landed": True}) is True
    assert adapt(LANDED_ADAPTERS, px4, {"maybe_landed": True, "in_ground_effect": True}) is False
    states = [adapt(LANDED_ADAPTERS, mavros, {"landed_state": state}) for state in range(5)]
    assert states == [None, True, False, False, False]
    assert adapt(LANDED_ADAPTERS, "std_msgs/msg/Bool", {"data": True}) is True


def test_of_the_landed_topics_only_that_of_mavros_tells_the_winged_flag(adapt):
    mavros = "mavros_msgs/msg/ExtendedState"
    table = {mavros: lambda config: flag_adapters(mavros, config)[Winged]}
    states = [adapt(table, mavros, {"vtol_state": state}).winged for state in range(5)]
    assert states == [False, True, True, False, True]
    for name in set(LANDED_ADAPTERS) - {mavros}:
        assert list(flag_adapters(name, InputConfig())) == [Landed]
