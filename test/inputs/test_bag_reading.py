"""Bags made by rosbags' writers: whole, in every kind, and as a crash leaves them."""

import math
import shutil
import sqlite3
from contextlib import closing
from itertools import chain

import numpy as np
import pytest
from vendor_messages import build, header, imu, serialised, store, typesys, xyz

from quadobs_ros import quaternions
from quadobs_ros.core.errors import InputError
from quadobs_ros.inputs.bags import reader
from quadobs_ros.inputs.bags.indexed import NoIndexError
from quadobs_ros.inputs.bags.records import ZSTD_START
from quadobs_ros.inputs.config import InputConfig
from quadobs_ros.inputs.logs import read_log

from rosbags import rosbag1, rosbag2  # isort: skip

IMU, JOINTS = "sensor_msgs/msg/Imu", "sensor_msgs/msg/JointState"
ODOMETRY, POSE = "nav_msgs/msg/Odometry", "geometry_msgs/msg/PoseStamped"
SAMPLES = 600
TIMES = [100 + i / 200 for i in range(SAMPLES)]
ACCEL = np.random.default_rng(0).normal(size=(SAMPLES, 3))
YAWED = {"w": math.sqrt(0.5), "z": math.sqrt(0.5)}


def imu_topic(name="/imu/data_raw"):
    return [(t, name, IMU, imu(t, accel)) for t, accel in zip(TIMES, ACCEL, strict=True)]


def topic(name, kind, fields, every=10, clock_s=0.0):
    return [(t, name, kind, header(t + clock_s) | fields(t)) for t in TIMES[::every]]


def rotor_topic(name="/motor_speeds", **options):
    return topic(name, JOINTS, lambda t: {"velocity": [400 + t] * 4}, **options)


def in_order(*topics):
    return sorted(chain(*topics), key=lambda message: message[0])


def write(path, *topics, storage="MCAP", mode="NONE", version=9, types=None):
    types, connections = types or store(), {}
    writer = rosbag2.Writer(path, version=version, storage_plugin=rosbag2.StoragePlugin[storage])
    writer.set_compression(rosbag2.CompressionMode[mode], rosbag2.CompressionFormat.ZSTD)
    with writer:
        for t, name, kind, values in in_order(*topics):
            if name not in connections:
                connections[name] = writer.add_connection(name, kind, typestore=types)
            writer.write(connections[name], round(t * 1e9), serialised(kind, values, types))
    return path


def write_ros1(path, *topics, compression=None):
    types, connections = typesys.get_typestore(typesys.Stores.ROS1_NOETIC), {}
    writer = rosbag1.Writer(path)
    writer.chunk_threshold = 20_000
    if compression:
        writer.set_compression(writer.CompressionFormat[compression])
    with writer:
        for t, name, kind, values in in_order(*topics):
            if name not in connections:
                connections[name] = writer.add_connection(name, kind, typestore=types)
            data = types.serialize_ros1(build(types, kind, values), kind)
            writer.write(connections[name], round(t * 1e9), data)
    return path


def without_definitions(bag):
    with closing(sqlite3.connect(next(bag.glob("*.db3")))) as database, database:
        database.execute("DROP TABLE message_definitions")
    return bag


def check_whole(flight):
    measured = flight.measurements
    assert measured.t_s == pytest.approx(TIMES, abs=1e-9)
    assert (measured.accel_m_s2 == ACCEL).all()
    assert measured.rotors.before_sample.tolist() == list(range(0, SAMPLES, 10))
    assert measured.rotors.values[:, 0] == pytest.approx(400 + measured.rotors.t_s)


@pytest.fixture(params=["IndexedBag", "ScannedBag"])
def one_way(request, monkeypatch):
    """Takes one of the two ways of reading away, so that the other must do it all."""

    def refuse(*_):
        raise NoIndexError

    monkeypatch.setattr(reader, request.param, refuse)


@pytest.mark.usefixtures("one_way")
@pytest.mark.parametrize(
    ("storage", "mode"),
    [("MCAP", "STORAGE")]
    + [(storage, mode) for storage in ("MCAP", "SQLITE3") for mode in ("NONE", "FILE", "MESSAGE")],
)
def test_rosbag2_as_folder_metadata_or_renamed_file(tmp_path, storage, mode):
    bag = write(tmp_path / "bag", imu_topic(), rotor_topic(), storage=storage, mode=mode)
    lone = shutil.copy(next(bag.glob("bag*")), tmp_path / "what? #1.txt")
    for path in (bag, bag / "metadata.yaml", lone):
        flight = read_log(path)
        check_whole(flight)
        assert flight.warnings == ()


@pytest.mark.usefixtures("one_way")
@pytest.mark.parametrize("compression", [None, "BZ2", "LZ4"])
def test_ros1_bag(tmp_path, compression):
    bag = write_ros1(tmp_path / "a.bag", imu_topic(), rotor_topic(), compression=compression)
    check_whole(flight := read_log(bag))
    assert flight.warnings == ()


@pytest.mark.usefixtures("one_way")
def test_split_bag_is_joined_and_a_lost_part_is_named(tmp_path):
    bag, messages = tmp_path / "bag", in_order(imu_topic(), rotor_topic())
    bag.mkdir()
    for part in range(11):
        made = write(tmp_path / f"p{part}", messages[60 * part : 60 * part + 60])
        next(made.glob("*.mcap")).rename(bag / f"bag_{part}.mcap")
    check_whole(flight := read_log(bag))
    assert "no metadata.yaml" in flight.warnings[0]
    listing = "".join(f"    - bag_{part}.mcap\n" for part in range(12))
    (bag / "metadata.yaml").write_text(f"information:\n  relative_file_paths:\n{listing}")
    check_whole(flight := read_log(bag))
    assert flight.warnings == ("the bag lacks bag_11.mcap: the rest is used",)


@pytest.mark.parametrize("form", ["MCAP", "SQLITE3", "ros1", "LZ4"])
def test_bag_cut_short_gives_its_good_part(tmp_path, form):
    if form in ("ros1", "LZ4"):
        file = write_ros1(tmp_path / "a.bag", imu_topic(), compression={"LZ4": form}.get(form))
    else:
        file = next(write(tmp_path / "bag", imu_topic(), storage=form).glob("bag*"))
    file.write_bytes(file.read_bytes()[: file.stat().st_size * 2 // 3])
    flight = read_log(file)
    count = len(flight.measurements)
    assert SAMPLES / 3 < count < SAMPLES
    assert (flight.measurements.accel_m_s2 == ACCEL[:count]).all()
    assert len(flight.warnings) == 1 and "cut short" in flight.warnings[0]


def test_a_database_that_is_cut_inside_a_page_gives_no_sample_of_that_page(tmp_path):
    file = next(write(tmp_path / "bag", imu_topic(), storage="SQLITE3").glob("bag*"))
    whole = file.read_bytes()
    for into_page in range(3600, 4096, 45):
        file.write_bytes(whole[: len(whole) // 6144 * 4096 + into_page])
        accel_m_s2 = read_log(file).measurements.accel_m_s2
        assert len(accel_m_s2) > SAMPLES / 3 and (accel_m_s2 == ACCEL[: len(accel_m_s2)]).all()


def test_compressed_file_cut_short_gives_its_good_part(tmp_path):
    long = [(t + 3 * lap, *rest) for lap in range(4) for t, *rest in imu_topic()]
    file = next(write(tmp_path / "bag", long, mode="FILE").glob("*.zstd"))
    file.write_bytes(file.read_bytes()[: file.stat().st_size * 9 // 10])
    flight = read_log(file.parent)
    assert (flight.measurements.accel_m_s2[:SAMPLES] == ACCEL).all()
    assert len(flight.warnings) == 1 and "cut short" in flight.warnings[0]


def test_a_damaged_mcap_chunk_costs_only_itself(tmp_path):
    long = [(t + 3 * lap, *rest) for lap in range(14) for t, *rest in imu_topic()]
    file = next(write(tmp_path / "bag", long, mode="STORAGE").glob("*.mcap"))
    first, second, *rest = file.read_bytes().split(ZSTD_START)
    file.write_bytes(ZSTD_START.join([first, second + b"oops" + rest[0], *rest[1:]]))
    flight = read_log(file)
    assert len(long) / 2 < len(flight.measurements) < len(long)
    assert (flight.measurements.accel_m_s2[-SAMPLES:] == ACCEL).all()
    assert len(flight.warnings) == 1 and "compressed data is damaged" in flight.warnings[0]


def test_messages_still_in_the_write_ahead_log_are_read(tmp_path):
    file = next(write(tmp_path / "bag", imu_topic(), storage="SQLITE3").glob("*.db3"))
    with closing(sqlite3.connect(file)) as recorder:
        recorder.execute("PRAGMA journal_mode = WAL")
        with recorder:
            recorder.execute("INSERT INTO messages SELECT NULL, topic_id, 2e11, data FROM messages")
        assert len(read_log(file).measurements) == 2 * SAMPLES


def test_px4_bag_from_humble_equals_the_one_from_jazzy(tmp_path):
    def px4(name, kind, fields, every):
        stamped = ((t, {"timestamp": round(t * 1e6)} | fields(t)) for t in TIMES[::every])
        return [(t, f"/uav_1/fmu/out/{name}", f"px4_msgs/msg/{kind}", v) for t, v in stamped]

    escs = {"esc_count": 4, "esc_online_flags": 15, "esc": [{"esc_rpm": 4775}] * 4}
    pitched_up = [math.cos(0.1), 0.0, math.sin(0.1), 0.0]
    north_east_down = {"v_z_valid": True, "vx": 2.0, "vy": 1.0, "vz": 0.5}
    topics = [
        px4("sensor_combined", "SensorCombined", lambda t: {"accelerometer_m_s2": [1, 2, -9]}, 1),
        px4("esc_status", "EscStatus", lambda t: escs, 10),
        px4("vehicle_land_detected", "VehicleLandDetected", lambda t: {"landed": t < 101}, 100),
        px4("vehicle_attitude", "VehicleAttitude", lambda t: {"q": pitched_up}, 4),
        px4(
            "vehicle_local_position_v1",
            "VehicleLocalPosition",
            lambda t: north_east_down | {"v_xy_valid": t > 101},
            4,
        ),
    ]
    humble = without_definitions(write(tmp_path / "h", *topics, storage="SQLITE3", version=8))
    for bag in (humble, write(tmp_path / "j", *topics)):
        flight = read_log(bag, InputConfig(imu_topic="fmu/out/sensor_combined", imu_axes="frd"))
        measured, reference = flight.measurements, flight.reference
        assert flight.warnings == ()
        assert (measured.accel_m_s2 == [1, -2, 9]).all()
        assert measured.rotors.values[:, :4] == pytest.approx(500.04, abs=0.01)
        assert measured.landed.values[:, 0].tolist() == [1, 1, 0, 0, 0, 0]
        nose = quaternions.to_world(reference.orientation_wxyz[300], [1, 0, 0])
        assert nose[2] == pytest.approx(math.sin(0.2))
        assert np.isnan(reference.velocity_world_m_s[:200]).all()
        assert reference.velocity_world_m_s[300] == pytest.approx([2, -1, -0.5])
        assert not reference.is_truth


def test_px4_odometry_with_velocity_in_the_body(tmp_path):
    fields = {"q": [YAWED["w"], 0, 0, YAWED["z"]], "pose_frame": 1, "velocity_frame": 3}
    fields["velocity"] = [2, 0, 0]
    kind = "px4_msgs/msg/VehicleOdometry"
    odometry = [(t, "/odom", kind, fields | {"timestamp": round(t * 1e6)}) for t in TIMES]
    bag = without_definitions(write(tmp_path / "b", imu_topic(), odometry, storage="SQLITE3"))
    assert read_log(bag).reference.velocity_world_m_s[9] == pytest.approx([0, -2, 0], abs=1e-6)


def odometry_topic(name, **options):
    fields = {"pose": {"pose": {"orientation": YAWED}}, "twist": {"twist": {"linear": {"x": 2.0}}}}
    return topic(name, ODOMETRY, lambda t: fields, **options)


def pose_topic(name, **options):
    def fields(t):
        return {"pose": {"orientation": YAWED, "position": xyz(0.0, 2 * t, 1.0)}}

    return topic(name, POSE, fields, **options)


@pytest.mark.parametrize("make", [odometry_topic, pose_topic])
@pytest.mark.parametrize("clock_s", [0.0, -12.0])
def test_reference_from_odometry_or_poses_on_any_clock(tmp_path, make, clock_s):
    others = pose_topic("/mavros/setpoint_position/local")
    flight = read_log(write(tmp_path / "b", imu_topic(), make("/mocap", clock_s=clock_s), others))
    reference = flight.reference
    assert (reference.source, reference.is_truth) == ("the topic /mocap", False)
    assert reference.velocity_world_m_s[20:-30] == pytest.approx(np.tile([0, 2, 0], (550, 1)))
    assert np.isnan(reference.orientation_wxyz[-5:]).all()  # after its last message
    assert any("another clock" in warning for warning in flight.warnings) == bool(clock_s)


def test_several_references_are_listed_and_one_can_be_chosen(tmp_path):
    bag = write(tmp_path / "b", imu_topic(), odometry_topic("/a"), odometry_topic("/b"))
    flight = read_log(bag)
    assert flight.reference is None and "/a (60 nav_msgs/Odometry), /b" in flight.warnings[0]
    assert read_log(bag, InputConfig(reference_topic="b")).reference.source == "the topic /b"
    assert read_log(bag, InputConfig(reference_topic="none")).warnings == ()
    with pytest.raises(InputError, match="reference_topic /c is not"):
        read_log(bag, InputConfig(reference_topic="/c"))


def test_several_imus_are_listed_and_a_vehicle_keeps_to_its_own_topics(tmp_path):
    topics = imu_topic("/uav1/imu"), imu_topic("/uav2/imu"), rotor_topic("/uav2/motor_speeds")
    bag = write(tmp_path / "b", *topics)
    with pytest.raises(InputError, match=r"/uav1/imu \(600 sensor_msgs/Imu\), /uav2.*imu_topic="):
        read_log(bag)
    with pytest.raises(InputError, match=r"imu_topic /uav3/imu is not in the bag.*/uav1/imu"):
        read_log(bag, InputConfig(imu_topic="/uav3/imu"))
    check_whole(read_log(bag, InputConfig(imu_topic="/uav2/imu")))
    assert not len(read_log(bag, InputConfig(imu_topic="/uav1/imu")).measurements.rotors)


def test_raw_imu_is_preferred_to_the_filtered_one(tmp_path):
    filtered = topic("/mavros/imu/data", IMU, lambda t: {"orientation": YAWED})
    flight = read_log(write(tmp_path / "b", imu_topic("/mavros/imu/data_raw"), filtered))
    assert len(flight.measurements) == SAMPLES
    assert np.isnan(flight.reference.velocity_world_m_s).all()


def test_rotor_topics_that_could_be_anything_are_not_taken_without_a_word(tmp_path):
    floats = [(t, "/speeds", "std_msgs/msg/Float32MultiArray", {"data": [5] * 4}) for t in TIMES]
    bag = write(tmp_path / "a", imu_topic(), floats)
    assert not len(read_log(bag).measurements.rotors)
    assert len(read_log(bag, InputConfig(rotor_topic="speeds")).measurements.rotors) == SAMPLES
    assert "rotor_topic sped is not" in read_log(bag, InputConfig(rotor_topic="sped")).warnings[0]
    flight = read_log(write(tmp_path / "b", imu_topic(), rotor_topic("/joint_states")))
    assert "/joint_states are taken for rotors" in flight.warnings[0]


def test_rotors_on_another_clock_are_placed_by_arrival_and_may_grow(tmp_path):
    def fields(t):
        return {"velocity": [] if t < 101 else [500.0] * (4 if t < 102 else 6)}

    bag = write(tmp_path / "b", imu_topic(), topic("/motor_speeds", JOINTS, fields, clock_s=-12))
    rotors = read_log(bag).measurements.rotors
    assert rotors.before_sample.tolist() == list(range(200, SAMPLES, 10))
    assert rotors.t_s[0] == 89.0
    assert rotors.values[[0, -1]].tolist() == [[500] * 4 + [0, 0], [500] * 6]


def test_undecodable_messages_are_counted_and_all_of_them_refused(tmp_path):
    file = next(write(tmp_path / "bag", imu_topic(), storage="SQLITE3").glob("*.db3"))

    def spoil(condition):
        with closing(sqlite3.connect(file)) as database, database:
            database.execute(f"UPDATE messages SET data = substr(data, 1, 50) WHERE {condition}")

    spoil("id <= 3")
    assert read_log(file).warnings[0].startswith("3 messages on /imu/data_raw cannot be decoded")
    spoil("id > 3")
    with pytest.raises(InputError, match="no message on /imu/data_raw can be decoded"):
        read_log(file)


def test_idl_definition_in_the_bag_is_used(tmp_path):
    rule = "=" * 80
    idl = f"""{rule}\nIDL: actuator_msgs/msg/Actuators
    module actuator_msgs {{ module msg {{ struct Actuators {{
        std_msgs::msg::Header header; sequence<double> velocity; sequence<double> b;
        sequence<double> c; }}; }}; }};"""
    speeds = topic("/rotors", "actuator_msgs/msg/Actuators", lambda t: {"position": [500.0] * 4})
    file = next(write(tmp_path / "b", imu_topic(), speeds, storage="SQLITE3").glob("*.db3"))
    with closing(sqlite3.connect(file)) as database, database:
        database.execute("UPDATE message_definitions SET encoded_message_definition = ?", [idl])
    assert read_log(file).measurements.rotors.values[0].tolist() == [500] * 4
