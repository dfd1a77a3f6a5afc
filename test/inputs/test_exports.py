"""Tables and text logs as the field's tools write them, and logs with several IMUs or flights."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from test_autopilot_logs import LOGS, ardupilot_flight, dataflash, px4_flight, real, ulog

from quadobs_ros.analysis.replay import replay, summary
from quadobs_ros.config import Config
from quadobs_ros.core.errors import InputError
from quadobs_ros.inputs.logs import read_log
from quadobs_ros.sim.experiment import simulate

FRD, FLU = "0.5,0.25,1,1,2,-9.81", "0.5,-0.25,-1,1,-2,9.81"  # rates, then forces


def titled(gyro, accel, axes="xyz"):
    return ",".join(each.format(axis) for each in (gyro, accel) for axis in axes)


def ros(topic, mark):
    return titled(*(f"{topic}{of}{mark}{{}}" for of in ("angular_velocity", "linear_acceleration")))


TABLES = {  # a header, and the rows of one sample at {s} seconds
    "mavlogdump of a .bin": (
        f"timestamp,TimeUS,I,{titled('Gyr{}', 'Acc{}', 'XYZ')},T",
        f"1.7e9,{{us}},0,{FRD},45\n1.7e9,{{us}},1,7,7,7,7,7,7,46",
    ),
    "mavlogdump of a .tlog": (
        "timestamp,ATTITUDE.time_boot_ms,RAW_IMU.time_usec,"
        + titled("RAW_IMU.{}gyro", "RAW_IMU.{}acc"),
        "1.7e9,,{us},500,250,1000,101.937,203.874,-1000\n1.7e9,5,,,,,,,",
    ),
    "ulog2csv": (
        f"timestamp,{titled('gyro_rad[{}]', 'accelerometer_m_s2[{}]', '012')}",
        f"{{us}},{FRD}",
    ),
    "PlotJuggler of a ULog": (
        "__time,cpuload/load,"
        + titled("sensor_combined/gyro_rad.0{}", "sensor_combined/accelerometer_m_s2.0{}", "012"),
        f"{{s}},,{FRD}\n{{s}},0.3,,,,,,",
    ),
    "PlotJuggler of a bag": (f"__time,/imu/header/stamp,{ros('/imu/', '/')}", f"9,{{s}},{FLU}"),
    "rostopic": (f"%time,field.header.stamp,{ros('field.', '.')}", f"9,{{us}}000,{FLU}"),
    "bagpy": (f"Time,header.stamp.secs,{ros('', '.')}", f"{{s}},9,{FLU}"),
    "bagpy, with the whole stamp": (
        f"Time,header.stamp.secs,header.stamp.nsecs,{ros('', '.')}",
        f"9,2,{{ns}},{FLU}",
    ),
    "PlotJuggler of a .bin": (
        "__time,"
        + ",".join(titled(f"/IMU/#{i}/Gyr{{}}", f"/IMU/#{i}/Acc{{}}", "XYZ") for i in "01"),
        f"{{s}},{FRD},7,7,7,7,7,7",
    ),
    "ros2 topic echo": (
        "WARNING: topic [/imu] does not appear to be published yet",
        f"2,{{ns}},imu{',0.0' * 13},0.5,-0.25,-1{',0.0' * 9},1,-2,9.81{',0.0' * 9}",
    ),
    "EuRoC": (
        f"#timestamp [ns],{titled('w_RS_S_{} [rad s^-1]', 'a_RS_S_{} [m s^-2]')}",
        f"{{us}}000,{FLU}",
    ),
}


def written(tmp_path, text):
    (tmp_path / "log").write_bytes(text.encode() if isinstance(text, str) else text)
    return tmp_path / "log"


def table(header, rows):
    return "\n".join(
        [
            header,
            *(
                rows.format(s=2 + i / 100, us=2 * 10**6 + 10**4 * i, ns=10**7 * i)
                for i in range(50)
            ),
            "",
        ]
    )


@pytest.mark.parametrize("tool", TABLES)
def test_an_export_needs_no_flag(tmp_path, tool):
    flight = read_log(written(tmp_path, table(*TABLES[tool])))
    m = flight.measurements
    assert m.t_s == pytest.approx(2 + np.arange(50) / 100) and not flight.warnings
    rows = np.hstack([m.gyro_rad_s, m.accel_m_s2])
    np.testing.assert_allclose(rows, [[0.5, -0.25, -1, 1, -2, 9.81]] * 50, atol=1e-4)


@pytest.mark.parametrize("change", [(",", ";"), (",", "\t"), (",", ", "), ("-0.25", "\u22120.25")])
def test_an_echo_without_a_header_is_whole_after_a_spreadsheet(tmp_path, change):
    text = table(*TABLES["ros2 topic echo"]).replace(*change)
    m = read_log(written(tmp_path, text)).measurements
    assert m.gyro_rad_s.tolist() == [[0.5, -0.25, -1]] * 50


def test_an_autopilots_export_keeps_its_axes_whatever_the_config_says(tmp_path):
    path = written(tmp_path, table(*TABLES["ulog2csv"]))
    assert read_log(path, Config(imu_axes="frd")).measurements.accel_m_s2[0, 2] == 9.81


def test_several_topics_are_named_with_the_flag_that_chooses(tmp_path):
    header = f"__time,{ros('/cam/imu/', '/')},{ros('/fcu/imu/', '/')}"
    path = written(tmp_path, table(header, f"{{s}},{FLU},{FRD}"))
    with pytest.raises(InputError, match="/cam/imu, /fcu/imu: --set imu_topic=NAME"):
        read_log(path)
    assert read_log(path, Config(imu_topic="/fcu/imu")).measurements.accel_m_s2[0, 2] == -9.81


def as_text(records):
    formats, lines = {}, []
    for name, letters, columns, values in records:
        if name not in formats:
            formats[name] = f"FMT, {len(formats)}, 0, {name}, {letters}, {columns}"
        scaled = (
            x / 100 if kind in "cCe" else x + 0 for kind, x in zip(letters, values, strict=True)
        )
        lines.append(", ".join(map(str, [name, *scaled])))
    return "\r\n".join(["ArduCopter V3.1", "", *formats.values(), *lines, ""])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("is_new", [False, True])
def test_a_text_log_reads_like_its_binary_one(tmp_path, is_new, encoding):
    binary = read_log(written(tmp_path, dataflash(ardupilot_flight(is_new))))
    text = read_log(written(tmp_path, as_text(ardupilot_flight(is_new)).encode(encoding)))
    for part in (
        lambda f: f.measurements.accel_m_s2,
        lambda f: f.measurements.rotors.values,
        lambda f: f.measurements.landed.before_sample,
        lambda f: f.reference.velocity_world_m_s,
    ):
        np.testing.assert_allclose(part(text), part(binary), atol=1e-5)


def test_a_damaged_text_log_gives_its_good_lines(tmp_path):
    text = as_text(ardupilot_flight(False)).replace("IMU, 1500, 0.5", "IMU, 1500, 0.#")
    flight = read_log(written(tmp_path, text[:-4]))
    assert len(flight.measurements) == 398 and "2 lines are left out" in flight.warnings[0]


def test_the_second_imu_stands_in_when_the_first_dies(tmp_path):
    records = [r for r in ardupilot_flight(True) if r[0] != "IMU" or r[3][1] or r[3][0] < 2e6]
    flight = read_log(written(tmp_path, dataflash(records)))
    assert flight.measurements.t_s == pytest.approx(1 + np.arange(400) / 200)
    assert "IMU 0 falls silent at 2.0 s, and IMU 1 stands in" in flight.warnings[0]


def test_an_imu_that_ends_before_its_log_is_named(tmp_path):
    topics = px4_flight()
    topics["vehicle_attitude"][2].append((9_000_000, 1, 0, 0, 0))
    late = [*ardupilot_flight(False), ("ATT", "Ifff", "TimeMS,Roll,Pitch,Yaw", (9000, 0, 0, 0))]
    for data in (ulog(topics), dataflash(late)):
        (warning,) = read_log(written(tmp_path, data)).warnings
        assert "end at 3.0 s, but the log goes on to 9.0 s" in warning


@pytest.mark.parametrize(("has_rotors", "winged"), [(0, [1]), (1, [])])
def test_an_aeroplane_is_named_and_is_no_multirotor_unless_it_can_hover(
    tmp_path, has_rotors, winged
):
    records = [
        ("MSG", "N", "Message", (b"ArduPlane V4.6",)),
        ("PARM", "Nf", "Name,Value", (b"Q_ENABLE", has_rotors)),
        *ardupilot_flight(True),
    ]
    flight = read_log(written(tmp_path, dataflash(records)))
    assert "ArduPlane" in flight.warnings[0]
    assert flight.measurements.winged.values[:, 0].tolist() == winged


def test_px4_says_when_a_vtol_leaves_its_hover(tmp_path):
    states = [(0, False), (1, False), (1, True), (2, False)]
    rows = [(1_000_000 + 400_000 * i, *state) for i, state in enumerate(states)]
    status = "uint8_t vehicle_type;bool in_transition_mode", "B?", rows
    flight = read_log(written(tmp_path, ulog(px4_flight() | {"vehicle_status": status})))
    assert flight.measurements.winged.values[:, 0].tolist() == [0, 0, 1, 1]


def test_a_time_column_that_is_a_temperature_is_named_with_the_flag_that_settles_it(tmp_path):
    path = written(tmp_path, table(f"T,clock_time,{titled('g{}', 'a{}')}", f"45,{{s}},{FLU}"))
    with pytest.raises(InputError, match=r"T does not rise .* clock_time: --set 'csv_columns"):
        read_log(path)
    assert read_log(path, Config(csv_columns=["t=clock_time"])).measurements.t_s[1] == 2.01


def test_times_are_shown_on_the_logs_own_clock_across_a_pause_and_a_bad_stamp():
    flight = simulate(rate_hz=50, duration_s=20)
    t_s = flight.measurements.t_s + 100 + 300 * (flight.measurements.t_s >= 10)
    t_s[77] = 0.0
    flight = replace(flight, measurements=replace(flight.measurements, t_s=t_s))
    said = "\n".join(summary(replay(flight, Config(), between_s=(412, 418))))
    assert "t = 412.0 s to 418.0 s" in said and "(50 Hz)" in said


@real
@pytest.mark.parametrize(
    ("export", "log"),
    [
        ("mavlogdump_imu.csv", "arduplane_4.6.bin"),
        ("ulog2csv_sensor_combined_0.csv", "px4_fast_outdoor.ulg"),
    ],
)
def test_a_real_export_is_its_binary_log(export, log):
    part, whole = (read_log(Path(LOGS, name)).measurements for name in (export, log))
    assert len(part) >= 2000
    np.testing.assert_allclose(part.t_s, whole.t_s[: len(part)])
    np.testing.assert_allclose(part.accel_m_s2, whole.accel_m_s2[: len(part)], atol=1e-5)
