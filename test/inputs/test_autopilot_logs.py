"""ULog and DataFlash files built from their specifications, and the real logs where present."""

import math
import struct
from pathlib import Path

import numpy as np
import pytest

from quadobs_ros import quaternions
from quadobs_ros.core.errors import InputError
from quadobs_ros.inputs import dataflash_records
from quadobs_ros.inputs.config import InputConfig
from quadobs_ros.inputs.logs import read_log

for library in ("pyulog", "pymavlink", "rosbags"):
    pytest.importorskip(library, reason=f"{library} is not installed")

LOGS = Path(__file__).resolve().parents[3] / "shared" / "logs"
real = pytest.mark.skipif(not LOGS.is_dir(), reason="the real logs are not beside the checkout")

MISLEADING = InputConfig(imu_axes="frd", accel_unit="g", gyro_unit="deg/s", reference_axes="frd")
SPEED = 4775 * math.pi / 30


def ulog(topics):
    """From names to (format, struct letters, rows)."""

    def record(kind, body):
        return struct.pack("<Hc", len(body), kind) + body

    data = b"ULog\x01\x12\x35\x01" + bytes(8)
    data += record(b"F", b"esc_report:int32_t esc_rpm;")
    for name, (fields, _, _) in topics.items():
        data += record(b"F", f"{name}:uint64_t timestamp;{fields};".encode())
    rows = []
    for number, (name, (_, letters, its)) in enumerate(topics.items()):
        data += record(b"A", struct.pack("<BH", 0, number) + name.encode())
        rows += [(row[0], struct.pack("<HQ" + letters, number, *row)) for row in its]
    return data + b"".join(record(b"D", body) for _, body in sorted(rows))


def px4_flight():
    times = range(1_000_000, 3_000_000, 5000)
    return {
        "sensor_combined": (
            "float[3] gyro_rad;int32_t accelerometer_timestamp_relative;"
            "float[3] accelerometer_m_s2",
            "3fi3f",
            [(t, 0.5, 0.25, 1, (t == 1_005_000) * (2**31 - 1), 1, 2, -9) for t in times],
        ),
        "esc_status": (
            "uint8_t esc_count;uint8_t esc_online_flags;esc_report[5] esc",
            "BB5i",
            [(t + 1, 4, 0b1101, 4775, 4775, 4775, 4775, 0) for t in times[::50]],
        ),
        "vehicle_land_detected": ("bool landed", "?", [(900_000, True), (2_000_000, False)]),
        "vehicle_attitude": (
            "float[4] q",
            "4f",
            [(t, math.cos(0.1), 0, math.sin(0.1), 0) for t in times[::10]],
        ),
        "vehicle_local_position": (
            "float vx;float vy;float vz;bool v_xy_valid;bool v_z_valid",
            "3f??",
            [(t, 2, 1, 0.5, t >= 2_000_000, True) for t in times[::20]],
        ),
    }


def dataflash(messages):
    """From (name, letters, columns, values), in order."""
    data, kinds = b"", {}
    for name, letters, columns, values in messages:
        layout = "<" + letters.translate(str.maketrans("cCe", "hHi")).replace("N", "16s")
        if name not in kinds:
            kinds[name] = len(kinds) + 1
            texts = (text.encode() for text in (name, letters, columns))
            length = 3 + struct.calcsize(layout)
            data += b"\xa3\x95\x80" + struct.pack("<BB4s16s64s", kinds[name], length, *texts)
        data += b"\xa3\x95" + bytes([kinds[name]]) + struct.pack(layout, *values)
    return data


def ardupilot_flight(is_new):
    imu = "GyrX,GyrY,GyrZ,AccX,AccY,AccZ"
    for i in range(400):
        clock, letter, t = (
            ("TimeUS", "Q", 10**6 + 5000 * i) if is_new else ("TimeMS", "I", 1000 + 5 * i)
        )
        if i == 200:
            yield "EV", "B", "Id", (28,)
        for esc in range(4 if i % 10 == 0 else 0):
            if is_new and (esc != 1 or i < 100):
                yield "ESC", "QBf", "TimeUS,Instance,RPM", (t, esc, 4775)
            elif esc != 1 or i < 100:
                yield f"ESC{esc + 1}", "Ie", "TimeMS,RPM", (t, 477_500)
        if is_new:
            yield "IMU", "QBffffffB", f"TimeUS,I,{imu},AH", (t, 1, *[7] * 6, 1)
            yield "IMU", "QBffffffB", "", (t, 0, 0.5, 0.25, 1, 1, 2, -9, i != 1)
        else:
            yield (
                "IMU",
                "Iffffff",
                f"TimeMS,{imu}",
                (t, 0.5, 0.25, 1, 1, 2, -9 if i != 1 else math.nan),
            )
        if i % 10 == 0:
            ekf = "XKF" if is_new else "EKF"
            state = f"{clock},Roll,Pitch,Yaw,VN,VE,VD"
            yield ekf + "1", letter + "ccCfff", state, (t, 0, 1146, 0, 2, 1, 0.5)
            yield ekf + "4", letter + "H", f"{clock},SS", (t, 831 if i >= 200 else 165)


@pytest.fixture(params=["ulog", "new dataflash", "old dataflash"])
def log(request, tmp_path):
    path = tmp_path / "log.dat"
    is_ulog, is_new = request.param == "ulog", request.param == "new dataflash"
    path.write_bytes(ulog(px4_flight()) if is_ulog else dataflash(ardupilot_flight(is_new)))
    return path


@pytest.mark.parametrize("config", [InputConfig(), MISLEADING])
def test_everything_arrives_in_our_axes_converted_once(log, config):
    flight = read_log(log, config)
    measured, reference = flight.measurements, flight.reference
    assert flight.warnings == ()
    assert measured.t_s == pytest.approx(1 + np.arange(400) / 200)
    assert (measured.gyro_rad_s == [0.5, -0.25, -1]).all()
    assert (measured.accel_m_s2[2:] == [1, -2, 9]).all()
    assert np.isnan(measured.accel_m_s2[1, 2])  # flagged, and passed on to be counted
    assert measured.rotors.values[-1, :4] == pytest.approx(
        [SPEED, np.nan, SPEED, SPEED], nan_ok=True
    )
    assert measured.landed.before_sample.tolist() == [0, 200]
    assert measured.landed.values.tolist() == [[1], [0]]
    nose = quaternions.to_world(reference.orientation_wxyz[305], [1, 0, 0])
    assert nose[2] == pytest.approx(math.sin(0.2), abs=1e-3)
    assert np.isnan(reference.velocity_world_m_s[:200]).all()
    assert reference.velocity_world_m_s[305] == pytest.approx([2, -1, -0.5])
    assert reference.source.endswith("'s estimate") and not reference.is_truth


def test_inputs_can_be_turned_off_and_slots_chosen(log):
    flight = read_log(
        log, InputConfig(rotor_topic="none", landed_topic="none", reference_topic="none")
    )
    assert (len(flight.measurements.rotors), len(flight.measurements.landed)) == (0, 0)
    assert flight.reference is None
    chosen = read_log(log, InputConfig(rotor_slots=(3, 0), rotor_unit="rad/s"))
    assert chosen.measurements.rotors.values[-1].tolist() == [4775, 4775]


def test_log_cut_short_gives_its_good_part(log):
    log.write_bytes(log.read_bytes()[: log.stat().st_size // 2 | 1])
    flight = read_log(log)
    assert 150 < len(flight.measurements) < 210
    assert "cut short" in flight.warnings[0]


def test_dataflash_goes_on_after_a_hole(tmp_path):
    data = bytearray(dataflash(ardupilot_flight(True)))
    data[9000:10_000] = bytes(1000)
    (tmp_path / "a.bin").write_bytes(data)
    flight = read_log(tmp_path / "a.bin")
    assert flight.measurements.t_s[-1] == 2.995 and "damaged in places" in flight.warnings[0]


def test_dataflash_loses_only_the_record_whose_type_is_damaged(tmp_path, monkeypatch):
    monkeypatch.setattr(dataflash_records, "BLOCK_BYTES", 101)  # records straddle the blocks
    data = bytearray(dataflash(ardupilot_flight(False)))
    data[data.index(b"\xa3\x95\x05", 5000) + 2] = 0x7E
    (tmp_path / "a.bin").write_bytes(data)
    flight = read_log(tmp_path / "a.bin")
    assert len(flight.measurements) == 399
    assert flight.warnings == ("the log is damaged in places: 31 bytes are left out",)


def test_one_wild_stamp_does_not_hold_back_the_readings(tmp_path):
    data = ulog(px4_flight()).replace(struct.pack("<Q", 1_015_000), struct.pack("<Q", 2**60))
    (tmp_path / "a.ulg").write_bytes(data)
    measured = read_log(tmp_path / "a.ulg").measurements
    assert measured.t_s[3] > 1e12
    assert measured.rotors.before_sample.tolist() == list(range(1, 400, 50))


def test_simulator_truth_in_a_ulog_is_called_truth(tmp_path):
    topics = px4_flight()
    topics["vehicle_attitude_groundtruth"] = topics["vehicle_attitude"]
    (tmp_path / "a.ulg").write_bytes(ulog(topics))
    assert read_log(tmp_path / "a.ulg").reference.is_truth


def test_logs_without_an_imu_say_what_they_hold(tmp_path):
    topics = px4_flight()
    topics["sensor_gyro"] = topics.pop("sensor_combined")
    (tmp_path / "a.ulg").write_bytes(ulog(topics))
    with pytest.raises(
        InputError, match=r"no sensor_combined.*esc_status, sensor_gyro.*SDLOG_PROFILE"
    ):
        read_log(tmp_path / "a.ulg")
    (tmp_path / "a.bin").write_bytes(dataflash([("EV", "B", "Id", (28,))]))
    with pytest.raises(InputError, match=r"no IMU messages.*only EV.*LOG_BITMASK"):
        read_log(tmp_path / "a.bin")


@real
@pytest.mark.parametrize(
    ("name", "samples", "has_rotors", "velocity_share", "warning"),
    [
        ("px4_fast_outdoor.ulg", 15843, True, 0.97, None),  # it dead-reckons for 2.5 s
        ("px4_hover_no_gps.ulg", 20236, False, 0.0, "flags its own velocity invalid"),
        ("px4_imu_10hz.ulg", 341, True, 1.0, None),
        ("px4_sitl.ulg", 7783, True, 0.69, None),
        ("arducopter_3.3.bin", 11916, False, 0.75, None),
        ("arducopter_4.6_start.bin", 10, False, 1.0, "cut short"),
        ("mavros_ros1.bag", 4982, False, 0.0, None),
    ],
)
def test_real_log(name, samples, has_rotors, velocity_share, warning):
    flight = read_log(LOGS / name)
    measured, reference = flight.measurements, flight.reference
    assert (len(measured), bool(len(measured.rotors))) == (samples, has_rotors)
    assert 8 < np.median(measured.accel_m_s2[:, 2]) < 12
    known = np.isfinite(reference.velocity_world_m_s[:, 0])
    assert known.mean() == pytest.approx(velocity_share, abs=0.02)
    assert [warning in line for line in flight.warnings] == [True] * bool(warning)


@real
@pytest.mark.parametrize("name", ["px4_fast_outdoor.ulg", "arducopter_3.3.bin", "mavros_ros1.bag"])
def test_real_reference_turns_as_the_gyro_does(name):
    """A wrong sign, order or frame on either side breaks this."""
    flight = read_log(LOGS / name)
    measured, q, span = flight.measurements, flight.reference.orientation_wxyz, 10
    turn = quaternions.multiply(quaternions.conjugate(q[:-span]), q[span:])
    by_reference = 2 * turn[:, 1:] * np.sign(turn[:, :1])
    angle = np.cumsum(measured.gyro_rad_s * np.gradient(measured.t_s)[:, None], axis=0)
    agree = by_reference * (angle[span:] - angle[:-span])
    is_turning = (abs(angle[span:] - angle[:-span]) > 0.02) & np.isfinite(agree)
    assert ((agree > 0).sum(axis=0, where=is_turning) > 0.9 * is_turning.sum(axis=0)).all()


@real
@pytest.mark.parametrize("name", ["arducopter_3.3.bin", "arducopter_4.6_start.bin"])
def test_real_dataflash_equals_what_pymavlink_reads(name):
    from pymavlink.DFReader import DFReader_binary

    reader = DFReader_binary(str(LOGS / name))
    rows = [m for m in iter(lambda: reader.recv_match(type="IMU"), None) if not getattr(m, "I", 0)]
    reader.close()
    expected = [[m.AccX, -m.AccY, -m.AccZ] for m in rows]
    assert read_log(LOGS / name).measurements.accel_m_s2.tolist() == expected


@real
def test_real_rosbag2():
    assert len(read_log(LOGS / "ros2_imu_v2").measurements) == 1565
    for name in ("ros2_no_imu_humble", "ros2_no_imu_jazzy"):
        with pytest.raises(InputError, match=r"no IMU topic.*/topic \(10 std_msgs/String\)"):
            read_log(LOGS / name)
