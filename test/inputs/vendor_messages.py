"""The vendors' messages, field for field as each release has them, and CDR made from them."""

from functools import cache

import numpy as np
import pytest

typesys = pytest.importorskip("rosbags.typesys", reason="rosbags is not installed")

HEADER = "std_msgs/Header header"
_LANDED_FLAGS = (
    "freefall ground_contact maybe_landed landed in_ground_effect in_descend has_low_throttle "
    "vertical_movement horizontal_movement rotational_movement close_to_ground_or_skipped_check "
    "at_rest"
)
_ESC_REPORT = (
    "uint64 timestamp; uint32 esc_errorcount; int32 esc_rpm; float32 esc_voltage;"
    "float32 esc_current; float32 esc_temperature; {}; uint8 esc_state; uint8 actuator_function;"
    "uint16 failures; int8 esc_power"
)
_ESC_STATUS = (
    "uint64 timestamp; uint16 counter; uint8 esc_count; uint8 esc_connectiontype;"
    "{0} esc_online_flags; {0} esc_armed_flags; EscReport[{1}] esc"
)


def _floats(names):
    return "".join(f"float32 {name};" for name in names.split())


def _local_position(minor):
    bottom = "float32 dist_bottom; bool dist_bottom_valid;"
    if minor > 15:
        bottom = "bool dist_bottom_valid;" + _floats(
            "dist_bottom dist_bottom_var delta_dist_bottom"
        )
        bottom += "uint8 dist_bottom_reset_counter;"
    return (
        "uint64 timestamp; uint64 timestamp_sample; bool xy_valid; bool z_valid; bool v_xy_valid;"
        "bool v_z_valid; float32 x; float32 y; float32 z; float32[2] delta_xy;"
        "uint8 xy_reset_counter; float32 delta_z; uint8 z_reset_counter; float32 vx; float32 vy;"
        "float32 vz; float32 z_deriv; float32[2] delta_vxy; uint8 vxy_reset_counter;"
        "float32 delta_vz; uint8 vz_reset_counter;"
        + _floats("ax ay az heading" + " heading_var unaided_heading" * (minor > 14))
        + "float32 delta_heading; uint8 heading_reset_counter; bool heading_good_for_control;"
        + "float32 tilt_var;" * (minor > 14)
        + "bool xy_global; bool z_global; uint64 ref_timestamp; float64 ref_lat; float64 ref_lon;"
        + f"float32 ref_alt; {bottom} uint8 dist_bottom_sensor_bitfield;"
        + _floats("eph epv evh evv")
        + "bool dead_reckoning;" * (minor > 13)
        + _floats("vxy_max vz_max hagl_min hagl_max" + "_z hagl_max_xy" * (minor > 15))
    )


def _sensor_gps(minor):
    position = "float64 {};" if minor > 14 else "int32 {};"
    return (
        "uint64 timestamp;" + "uint64 timestamp_sample;" * (minor > 13) + "uint32 device_id;"
        + "".join(map(position.format, ("lat", "lon", "alt", "alt_ellipsoid")))
        + _floats("s_variance_m_s c_variance_rad") + "uint8 fix_type;"
        + _floats("eph epv hdop vdop")
        + "int32 noise_per_ms; uint16 automatic_gain_control; uint8 jamming_state;"
        + "int32 jamming_indicator; uint8 spoofing_state;"
        + _floats("vel_m_s vel_n_m_s vel_e_m_s vel_d_m_s cog_rad")
        + "bool vel_ned_valid; int32 timestamp_time_relative; uint64 time_utc_usec;"
        + "uint8 satellites_used;" + _floats("heading heading_offset heading_accuracy")
        + "float32 rtcm_injection_rate; uint8 selected_rtcm_instance;" * (minor > 13)
        + "bool rtcm_crc_failed; uint8 rtcm_msg_used" * (minor > 14)
    )  # fmt: skip


COMMON = {
    "px4_msgs/msg/SensorCombined": (
        "uint64 timestamp; float32[3] gyro_rad; uint32 gyro_integral_dt;"
        "int32 accelerometer_timestamp_relative; float32[3] accelerometer_m_s2;"
        "uint32 accelerometer_integral_dt; uint8 accelerometer_clipping; uint8 gyro_clipping;"
        "uint8 accel_calibration_count; uint8 gyro_calibration_count"
    ),
    "px4_msgs/msg/VehicleLandDetected": "uint64 timestamp"
    + "".join(f"; bool {flag}" for flag in _LANDED_FLAGS.split()),
    "px4_msgs/msg/VehicleAttitude": (
        "uint64 timestamp; uint64 timestamp_sample; float32[4] q; float32[4] delta_q_reset;"
        "uint8 quat_reset_counter"
    ),
    "px4_msgs/msg/VehicleOdometry": (
        "uint64 timestamp; uint64 timestamp_sample; uint8 pose_frame; float32[3] position;"
        "float32[4] q; uint8 velocity_frame; float32[3] velocity; float32[3] angular_velocity;"
        "float32[3] position_variance; float32[3] orientation_variance;"
        "float32[3] velocity_variance; uint8 reset_counter; int8 quality"
    ),
    "mavros_msgs/msg/ESCStatusItem": f"{HEADER}; int32 rpm; float32 voltage; float32 current",
    "mavros_msgs/msg/ESCStatus": f"{HEADER}; ESCStatusItem[] esc_status",
    "mavros_msgs/msg/ESCTelemetryItem": (
        f"{HEADER}; float32 temperature; float32 voltage; float32 current; float32 totalcurrent;"
        "int32 rpm; uint16 count"
    ),
    "mavros_msgs/msg/ESCTelemetry": f"{HEADER}; ESCTelemetryItem[] esc_telemetry",
    "mavros_msgs/msg/ExtendedState": f"{HEADER}; uint8 vtol_state; uint8 landed_state",
    "actuator_msgs/msg/Actuators": (
        f"{HEADER}; float64[] position; float64[] velocity; float64[] normalized"
    ),
    "mav_msgs/msg/Actuators": (
        f"{HEADER}; float64[] angles; float64[] angular_velocities; float64[] normalized"
    ),
    "crazyflie_interfaces/msg/LogDataGeneric": f"{HEADER}; uint32 timestamp; float32[] values",
}
RELEASES = {  # only PX4's messages have changed
    "px4 v1.13": {
        name: COMMON[name].replace(later, "")
        for name, later in (
            ("px4_msgs/msg/SensorCombined", " uint8 gyro_clipping;"),
            ("px4_msgs/msg/VehicleLandDetected", " bool rotational_movement;"),
        )
    }
    | {
        "px4_msgs/msg/EscReport": _ESC_REPORT.partition("{}")[0]
        + "uint8 esc_address; uint8 esc_state; uint16 failures",
        "px4_msgs/msg/EscStatus": _ESC_STATUS.format("uint8", 8),
    },
    "px4 v1.14 to v1.17": {
        "px4_msgs/msg/EscReport": _ESC_REPORT.format("uint8 esc_address; uint8 esc_cmdcount"),
        "px4_msgs/msg/EscStatus": _ESC_STATUS.format("uint8", 8),
    },
    "px4 main": {
        "px4_msgs/msg/EscReport": _ESC_REPORT.format("int16 motor_temperature"),
        "px4_msgs/msg/EscStatus": _ESC_STATUS.format("uint16", 12),
    },
}


@cache
def store(release="px4 v1.14 to v1.17", minor=15):
    types = typesys.get_typestore(typesys.Stores.ROS2_JAZZY)
    changing = {
        "px4_msgs/msg/VehicleLocalPosition": _local_position(minor),
        "px4_msgs/msg/SensorGps": _sensor_gps(minor),
    }
    for name, fields in (COMMON | RELEASES[release] | changing).items():
        types.register(typesys.get_types_from_msg(fields.replace(";", "\n"), name))
    return types


def build(types, name, values):
    """A message from nested dicts. What is not given is zero."""
    fields = types.fielddefs[name][1]
    assert set(values) <= {field for field, _ in fields}
    return types.types[name](**{f: _value(types, kind, values.get(f)) for f, kind in fields})


def _value(types, kind, value):
    node, details = kind
    if node.name == "BASE":
        return value if value is not None else {"string": "", "bool": False}.get(details[0], 0)
    if node.name == "NAME":
        return build(types, details, value or {})
    item, length = details
    items = list(value if value is not None else ())
    items += [None] * (length - len(items) if node.name == "ARRAY" else 0)
    items = [_value(types, item, each) for each in items]
    return (
        np.array(items, item[1][0]) if item[0].name == "BASE" and item[1][0] != "string" else items
    )


def serialised(name, values, types=None):
    types = types or store()
    return bytes(types.serialize_cdr(build(types, name, values), name))


def header(t_s, frame=""):
    sec, nanosec = divmod(round(t_s * 1e9), 10**9)
    return {"header": {"stamp": {"sec": sec, "nanosec": nanosec}, "frame_id": frame}}


def xyz(x, y, z):
    return {"x": x, "y": y, "z": z}


def imu(t_s, accel=(-0.5, -0.25, 9.794), gyro=(0.1, 0.2, 0.3)):
    return header(t_s) | {"linear_acceleration": xyz(*accel), "angular_velocity": xyz(*gyro)}
