"""The aid from each format, with each system's traps. The vehicle faces y and goes at 2 m/s."""

import math
import sqlite3
from contextlib import closing

import numpy as np
import pytest
from test_autopilot_logs import ardupilot_flight, dataflash, px4_flight, ulog
from test_bag_reading import ODOMETRY, POSE, TIMES, YAWED, imu_topic, topic, write
from vendor_messages import store, xyz

from quadobs_ros.core.errors import InputError
from quadobs_ros.inputs.config import InputConfig
from quadobs_ros.inputs.fixes import void_without_fix
from quadobs_ros.inputs.logs import read_log
from quadobs_ros.inputs.references import Track

TWIST = "geometry_msgs/msg/TwistStamped"
AUTO = InputConfig(aid_topic="auto")


def aid_of(path, **settings):
    return read_log(path, AUTO.updated(settings)).measurements.aid


def odometry(velocity, child="base_link", parent="odom", name="/vio", variance=lambda t: 0.04):
    def fields(t):
        twist = {"twist": {"linear": xyz(*velocity)}, "covariance": [variance(t)] * 36}
        return {"child_frame_id": child, "pose": {"pose": {"orientation": YAWED}}, "twist": twist}

    return framed(topic(name, ODOMETRY, fields), parent)


def framed(messages, frame):
    for *_, values in messages:
        values["header"]["frame_id"] = frame
    return messages


def twist(name, velocity, frame="base_link"):
    return framed(topic(name, TWIST, lambda t: {"twist": {"linear": xyz(*velocity)}}), frame)


def pose(name):
    return topic(name, POSE, lambda t: {"pose": {"orientation": YAWED}})


def px4(name, kind, fields):
    kind = f"px4_msgs/msg/{kind}"
    return [
        (t, f"/fmu/out/{name}", kind, {"timestamp": round(t * 1e6)} | fields(t))
        for t in TIMES[::10]
    ]


@pytest.mark.parametrize(
    ("topics", "settings", "level"),
    [
        ([odometry((2, 1, 0.5))], {}, 0),
        ([odometry((2, -1, -0.5), "base_link_frd")], {}, 0),
        ([odometry((2, -1, -0.5))], {"aid_axes": "frd"}, 0),
        ([odometry((-1, 2, 0.5), "odom")], {}, 0),
        ([odometry((-1, 2, 0.5))], {"aid_axes": "world"}, 0),
        ([odometry((1, 2, -0.5), "map_ned", "map_ned")], {}, 0),
        ([twist("/flow", (2, 1, 0.5), "base_link_stabilized")], {}, 1),
        ([pose("/p"), twist("/gps", (-1, 2, 0.5), "map")], {"aid_attitude_topic": "p"}, 1),
        ([pose("/uav/ap/pose/filtered"), twist("/uav/ap/twist/filtered", (-1, 2, 0.5))], {}, 1),
    ],
)
def test_ros_messages_come_out_in_body_axes(tmp_path, topics, settings, level):
    aid = aid_of(write(tmp_path / "bag", imu_topic(), *topics), **settings)
    assert len(aid) == 60 and aid.t_s[1] == pytest.approx(100.05)
    np.testing.assert_allclose(aid.values[:, [0, 1, 2, 5]], [[2, 1, 0.5, level]] * 60, atol=1e-9)


def test_an_aid_is_taken_only_when_asked_for_and_never_from_our_own_outputs(tmp_path):
    ours = [odometry((9, 9, 9), name="/uav/odometry"), twist("/uav/ground_velocity", (9, 9, 9))]
    bag = write(tmp_path / "bag", imu_topic(), odometry((2, 1, 0)), *ours)
    assert not len(read_log(bag).measurements.aid)
    assert aid_of(bag).values[0, :5] == pytest.approx([2, 1, 0, 0.2, 0.2])
    with pytest.raises(InputError, match="not one of its outside velocities"):
        aid_of(bag, aid_topic="/uav/odometry")


def test_a_lost_trackers_zeros_are_no_reference(tmp_path):
    told = odometry((2, 0, 0), variance=lambda t: 9999.0 if t > 101.5 else 0.01)
    flight = read_log(write(tmp_path / "bag", imu_topic(), told), AUTO)
    velocity_m_s = flight.reference.velocity_world_m_s
    assert np.isfinite(velocity_m_s[:290]).all() and np.isnan(velocity_m_s[310:]).all()
    assert flight.measurements.aid.values[-1, 3] > 99


@pytest.mark.parametrize("has_definitions", [True, False])
@pytest.mark.parametrize("minor", [13, 14, 15, 16])
@pytest.mark.parametrize("sign", ["dead_reckoning", "no fix"])
def test_px4_is_not_followed_once_it_dead_reckons(tmp_path, sign, minor, has_definitions):
    if (sign, minor) == ("dead_reckoning", 13):
        sign = "v_xy_valid"  # it has no other flag

    def position(t):
        sound = {"v_xy_valid": True, "v_z_valid": True, "evh": 0.3 * 2**0.5, "evv": 0.25}
        sound |= {"vx": 1.0, "vy": 2.0, "vz": -0.5, "heading": math.pi / 2}
        return sound | ({sign: sign == "dead_reckoning"} if t >= 102 and sign != "no fix" else {})

    gps = px4(
        "vehicle_gps_position",
        "SensorGps",
        lambda t: {"fix_type": 3 * (t < 102 or sign != "no fix")},
    )
    attitude = px4("vehicle_attitude", "VehicleAttitude", lambda t: {"q": [1, 0, 0, 0]})
    positions = px4("vehicle_local_position_v1", "VehicleLocalPosition", position)
    bag = tmp_path / "bag"
    write(bag, imu_topic(), gps, attitude, positions, storage="SQLITE3", types=store(minor=minor))
    if not has_definitions:
        with closing(sqlite3.connect(next(bag.glob("*.db3")))) as database, database:
            database.execute("DELETE FROM message_definitions")
    flight = read_log(bag, AUTO)
    aid = flight.measurements.aid
    assert (len(aid), aid.t_s[-1]) == (40, pytest.approx(101.95))
    assert aid.values[0] == pytest.approx([2, 1, 0.5, 0.3, 0.25, 1], abs=1e-6)
    assert np.isnan(flight.reference.velocity_world_m_s[410:]).all()
    assert np.isfinite(flight.reference.velocity_world_m_s[:380]).all()


def test_px4s_odometry_is_turned_by_its_own_attitude_so_a_yaw_reset_changes_nothing(tmp_path):
    def fields(t):
        yaw = math.radians(40) * (t > 101)
        velocity = [2 * math.cos(yaw), 2 * math.sin(yaw), 0]
        q = [math.cos(yaw / 2), 0, 0, math.sin(yaw / 2)]
        return {"pose_frame": 1, "velocity_frame": 1, "q": q, "velocity": velocity}

    aid = aid_of(
        write(tmp_path / "bag", imu_topic(), px4("vehicle_odometry", "VehicleOdometry", fields))
    )
    np.testing.assert_allclose(aid.values[:, :3], [[2, 0, 0]] * 60, atol=1e-6)


def test_a_ulog_gives_px4s_estimate_while_it_has_a_fix(tmp_path):
    fixes = [(t, 3 * (t < 2_500_000)) for t in range(1_000_000, 3_000_000, 100_000)]
    path = tmp_path / "a.ulg"
    path.write_bytes(
        ulog(px4_flight() | {"vehicle_gps_position": ("uint8_t fix_type", "B", fixes)})
    )
    flight = read_log(path, AUTO)
    assert flight.measurements.aid.t_s == pytest.approx(np.arange(2.0, 2.45, 0.1), abs=0.006)
    assert flight.measurements.aid.values[0, 1] == pytest.approx(-1)
    assert "fix is first lost at 2.5 s" in flight.warnings[0]
    assert aid_of(path, aid_fix_topic="none", reference_topic="none").t_s[-1] > 2.85


def test_a_dataflash_log_gives_its_ekfs_velocity_while_it_has_a_fix(tmp_path):
    def with_gps():
        for i, record in enumerate(ardupilot_flight(True)):
            yield record
            if record[0] == "XKF1":
                yield "GPS", "QB", "TimeUS,Status", (record[3][0], 3 if i < 700 else 1)

    path = tmp_path / "a.bin"
    path.write_bytes(dataflash(with_gps()))
    assert 0 < len(aid_of(path)) < len(aid_of(path, aid_fix_topic="none")) - 3


def test_a_csv_has_its_aid_in_some_rows(tmp_path):
    path = tmp_path / "a.csv"
    path.write_text(
        "t;ax;ay;az;gx;gy;gz;Aid_U [cm/s];aid v\n0;0;0;9;0;0;0;;\n0,01;0;0;9;0;0;0;200;1,5\n"
    )
    aid = read_log(path).measurements.aid
    assert (aid.before_sample.tolist(), aid.values[0, :2].tolist()) == ([1], [2.0, 1.5])
    assert aid_of(path, aid_axes="frd").values[0, 1] == -1.5
    assert not len(aid_of(path, aid_topic="none"))


def test_a_pause_of_the_log_is_no_loss_of_the_fix():
    t_s, warnings = np.r_[0:5:0.1, 50:55:0.1], []
    velocity = Track(t_s, np.ones((100, 3)))
    void_without_fix(velocity, Track(t_s[::2] + 0.05, np.ones((50, 1))), warnings)
    assert np.isfinite(velocity.values).all() and not warnings
