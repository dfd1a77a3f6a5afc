"""The field order of vendors' messages, for bags without definitions, such as Humble's sqlite3.

Checked against px4_msgs v1.13 to v1.17 and its main branch (VehicleOdometry from v1.14),
mavros_msgs 2.0 to 2.12, actuator_msgs 0.0.1, mav_msgs' ros2 branch and Crazyswarm2 1.0.
"""

from typing import NamedTuple


class Layout(NamedTuple):
    fields: str  # with commas between; `Item` is the nested type below
    item: str = ""
    size: int | None = None  # in bytes, if these are only the first fields, and the rest varies
    least: int = 0  # and the size of the shortest whole message


_HEADER = "std_msgs/Header header"
_STAMPS = "uint64 timestamp, uint64 timestamp_sample"
_ESC_STATUS = (
    "uint64 timestamp, uint16 counter, uint8 esc_count, uint8 esc_connectiontype,"
    "uint{0} esc_online_flags, uint{0} esc_armed_flags, Item[{1}] esc"
)
_ESC_REPORT = (
    "uint64 timestamp, uint32 esc_errorcount, int32 esc_rpm, float32[3] electrical_and_thermal,"
    "uint8[{}] state_and_failures"
)
_UP_TO_HEADING = (
    f"{_STAMPS}, bool xy_valid, bool z_valid, bool v_xy_valid, bool v_z_valid,"
    "float32[8] position_and_resets, float32 vx, float32 vy, float32 vz,"
    "float32[9] resets_and_acceleration, float32 heading"
)
_LOCAL_POSITION = _UP_TO_HEADING + (
    ", float32[{}] of_heading, uint8[2] heading_flags, {} bool[2] global_flags,"
    "float64[3] origin, float32 origin_height, {}, float32[2] position_sigmas,"
    "float32 evh, float32 evv,"
)
_TILT, _BOTTOM = "float32 tilt_var,", "float32 c, uint8[2] d"
_GPS = "{}, uint32 device_id, {}[4] position, float32[2] accuracies, uint8 fix_type"

LAYOUTS: dict[str, tuple[Layout, ...]] = {
    "px4_msgs/msg/SensorCombined": (
        Layout(
            "uint64 timestamp, float32[3] gyro_rad, uint32 gyro_integral_dt,"
            "int32 accelerometer_timestamp_relative, float32[3] accelerometer_m_s2",
            size=40,
        ),
    ),
    "px4_msgs/msg/EscStatus": (
        Layout(_ESC_STATUS.format(16, 12), _ESC_REPORT.format(7)),  # after v1.17
        Layout(_ESC_STATUS.format(8, 8), _ESC_REPORT.format(7)),
        Layout(_ESC_STATUS.format(8, 8), _ESC_REPORT.format(4)),  # v1.13
    ),
    "px4_msgs/msg/VehicleLandDetected": (
        Layout("uint64 timestamp, bool[3] before_landed, bool landed", size=12),
    ),
    "px4_msgs/msg/VehicleAttitude": (Layout(f"{_STAMPS}, float32[4] q", size=32),),
    "px4_msgs/msg/VehicleLocalPosition": (
        Layout(  # from v1.16
            _LOCAL_POSITION.format(3, _TILT, "bool c, float32[3] d, uint8[2] e")
            + "bool dead_reckoning, float32[5] limits"
        ),
        Layout(
            _LOCAL_POSITION.format(3, _TILT, _BOTTOM) + "bool dead_reckoning, float32[4] limits"
        ),
        Layout(_LOCAL_POSITION.format(1, "", _BOTTOM) + "bool dead_reckoning, float32[4] limits"),
        Layout(_LOCAL_POSITION.format(1, "", _BOTTOM) + "float32[4] limits"),  # v1.13
        Layout(_UP_TO_HEADING, size=108),
    ),
    "px4_msgs/msg/SensorGps": (
        Layout(_GPS.format(_STAMPS, "float64"), size=65, least=155),  # from v1.15
        Layout(_GPS.format(_STAMPS, "int32"), size=45, least=133),
        Layout(_GPS.format("uint64 timestamp", "int32"), size=37),  # v1.13
    ),
    "px4_msgs/msg/VehicleOdometry": (
        Layout(
            f"{_STAMPS}, uint8 pose_frame, float32[3] position, float32[4] q,"
            "uint8 velocity_frame, float32[3] velocity, float32[3] angular_velocity,"
            "float32[6] pose_variances, float32[3] velocity_variance, uint8 reset_counter,"
            "int8 quality"
        ),
    ),
    "mavros_msgs/msg/ESCStatus": (
        Layout(
            f"{_HEADER}, Item[] esc_status",
            f"{_HEADER}, int32 rpm, float32 voltage, float32 current",
        ),
    ),
    "mavros_msgs/msg/ESCTelemetry": (
        Layout(
            f"{_HEADER}, Item[] esc_telemetry",
            f"{_HEADER}, float32[4] thermal_and_electrical, int32 rpm, uint16 count",
        ),
    ),
    "mavros_msgs/msg/ExtendedState": (Layout(f"{_HEADER}, uint8 vtol_state, uint8 landed_state"),),
    "actuator_msgs/msg/Actuators": (
        Layout(f"{_HEADER}, float64[] position, float64[] velocity, float64[] normalized"),
    ),
    "mav_msgs/msg/Actuators": (
        Layout(f"{_HEADER}, float64[] angles, float64[] angular_velocities, float64[] normalized"),
    ),
    "crazyflie_interfaces/msg/LogDataGeneric": (
        Layout(f"{_HEADER}, uint32 timestamp, float32[] values"),
    ),
}
