"""Each remedy that replay prints for a wrong set-up is followed, in each format."""

import re
from dataclasses import replace

import numpy as np
import pytest

from quadobs_ros import cli, quaternions
from quadobs_ros.outputs.tables import write_flight_csv
from quadobs_ros.sim.experiment import TRUE_CONFIG, simulate

for library in ("pyulog", "pymavlink", "rosbags"):
    pytest.importorskip(library, reason=f"{library} is not installed")
long_log = pytest.importorskip("bench.long_log", reason="the benchmarks are not on the path")

FLIGHT = simulate("random", rate_hz=100, duration_s=8, biases=False)
VEHICLE = [f"--set={name}={value}" for name, value in TRUE_CONFIG.items()]
SIDE = quaternions.to_body(quaternions.from_euler(0.0, -1.4, 0.0), np.eye(3))
FAULTS = {  # what becomes of the accelerometer, the gyro and the rotor speeds
    "in g": (np.eye(3) / 9.81, np.eye(3), 1),
    "in deg/s": (np.eye(3), np.eye(3) * 180 / np.pi, 1),
    "z down": (np.diag([1, -1, -1]), np.diag([1, -1, -1]), 1),
    "z down and in g": (np.diag([1, -1, -1]) / 9.81, np.diag([1, -1, -1]), 1),
    "on its side": (SIDE, SIDE, 1),
    "in eRPM": (np.eye(3), np.eye(3), 7),
}


def replayed(capsys, log, *settings):
    assert cli.main(["replay", str(log), *VEHICLE, *(f"--set={x}" for x in settings)]) == 0
    return capsys.readouterr().out


def advice(said):
    """The settings of the first finding that offers any."""
    for line in re.findall(r"(?:error|warning): .*", said):
        if ratio := re.search(r"are ([\d.]+) times the calibrated hover.*rotor_scale", line):
            return [f"rotor_scale={1 / float(ratio[1])}"]
        first = line.partition(", or ")[0]
        if found := re.findall(r"(?:set|and) (\w+) to (?:about )?(\[.*?\]|[\w/]+)", first):
            return [f"{name}={value}" for name, value in found]
    return []


def written(tmp_path, kind, fault):
    (accel, gyro, rotors), m = FAULTS[fault], FLIGHT.measurements
    m = replace(m, accel_m_s2=m.accel_m_s2 @ accel, gyro_rad_s=m.gyro_rad_s @ gyro)
    m = replace(m, rotors=replace(m.rotors, values=rotors * m.rotors.values))
    long_log.WRITERS[kind](tmp_path / "log", replace(FLIGHT, measurements=m))
    return tmp_path / "log"


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("kind", ["csv", "rosbag2", "ulog", "dataflash"])
def test_a_remedy_mends_the_fault_or_no_parameter_is_offered(tmp_path, capsys, kind, fault):
    log = written(tmp_path, kind, fault)
    said = replayed(capsys, log)
    if kind in ("ulog", "dataflash") and re.search("in g|deg/s", fault):
        assert not advice(said) and "does nothing to this input" in said
        return
    said = replayed(capsys, log, *advice(said))
    assert "100 % valid" in said and not re.search("error:|warning:", said)


def test_what_is_set_already_is_not_advised_again(tmp_path, capsys):
    write_flight_csv(tmp_path / "sound", FLIGHT)
    assert advice(replayed(capsys, tmp_path / "sound", "imu_axes=frd")) == ["imu_axes=flu"]
    m = replace(FLIGHT.measurements, gyro_rad_s=3283 * FLIGHT.measurements.gyro_rad_s)
    write_flight_csv(tmp_path / "twice", replace(FLIGHT, measurements=m))
    said = replayed(capsys, tmp_path / "twice", "gyro_unit=deg/s")
    assert not advice(said) and "gyro_unit is deg/s already" in said


def test_a_unit_in_the_header_is_not_answered_with_a_parameter_that_it_beats(tmp_path, capsys):
    log = written(tmp_path, "csv", "in g")
    log.write_text(log.read_text().replace("ax,ay,az", "ax [m/s^2],ay [m/s^2],az [m/s^2]", 1))
    assert not advice(replayed(capsys, log))
