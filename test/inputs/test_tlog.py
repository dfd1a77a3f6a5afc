"""Telemetry logs, whole and damaged."""

from pathlib import Path

import numpy as np
import pytest
from autopilot import ARDUPILOT, PX4, Autopilot, mavlink, recorded

from quadobs_ros.analysis.replay import replay
from quadobs_ros.config import Config
from quadobs_ros.core.errors import InputError
from quadobs_ros.core.samples import Winged
from quadobs_ros.inputs.logs import read_log
from quadobs_ros.inputs.mavlink import Decoder

LOGS = Path(__file__).resolve().parents[3] / "shared" / "logs"


def read(tmp_path, data, **settings):
    (tmp_path / "log").write_bytes(data)
    return read_log(tmp_path / "log", Config(**settings))


@pytest.mark.parametrize("kind", [ARDUPILOT, PX4])
def test_it_has_all_the_inputs_and_an_aid_on_request(tmp_path, kind):
    autopilot = Autopilot(kind)
    autopilot.velocity = (2.0, 1.0, 0.0)
    data = recorded(autopilot)
    flight = read(tmp_path, data, aid_topic="auto")
    m = flight.measurements
    assert (len(m), m.t_s[0], len(m.landed), flight.warnings) == (400, 1.0, 10, ())
    assert m.accel_m_s2[0] == pytest.approx([-0.5, -0.25, 9.794], abs=0.006)
    assert m.rotors.values[0] == pytest.approx([500.0] * 4, abs=0.1)
    assert m.aid.values[-1, :3] == pytest.approx([2, -1, 0]) and len(m.heading) > 40
    assert flight.reference.velocity_world_m_s[200] == pytest.approx([2, -1, 0])
    assert not len(read(tmp_path, data).measurements.aid)


def test_one_vehicle_of_several_is_read(tmp_path):
    other = Autopilot(system=2)
    other.accel = (3.0, 0.0, -9.0)
    data = recorded(Autopilot(), other)
    flight = read(tmp_path, data)
    assert len(flight.measurements) == 400 and "system_id" in flight.warnings[0]
    assert read(tmp_path, data, system_id=2).measurements.accel_m_s2[0, 0] > 2.9
    with pytest.raises(InputError, match="system 3"):
        read(tmp_path, data, system_id=3)


def test_damage_costs_only_the_packets_that_it_hits(tmp_path):
    data = bytearray(recorded(Autopilot()))
    for at in np.random.default_rng(0).integers(100, len(data), 20):
        data[at] ^= 0xFF
    data[5000:5000] = b"\xfd\xfe\0junk" * 30
    flight = read(tmp_path, bytes(data[:-5]))
    assert len(flight.measurements) > 375 and "damaged or cut short" in flight.warnings[0]
    assert np.ptp(flight.measurements.accel_m_s2, axis=0).max() == 0


@pytest.mark.skipif(not LOGS.is_dir(), reason="the real logs are not beside the checkout")
def test_a_quiet_simulator_is_not_frozen():
    run = replay(read_log(LOGS / "sitl_quiet_imu.tlog"), Config())
    assert run.valid_share > 0.99 and "frozen" not in {f.code for f in run.health.findings}


@pytest.mark.parametrize(("vtol_state", "winged"), [(0, 1), (3, 0), (4, 1)])
def test_an_aeroplanes_heartbeat_counts_unless_it_hovers_as_a_vtol(tmp_path, vtol_state, winged):
    link = mavlink.MAVLink(None, 1, 1)
    messages = [
        link.heartbeat_encode(1, ARDUPILOT, 0, 0, 0),
        link.extended_sys_state_encode(vtol_state, 2),
        link.raw_imu_encode(1000, 0, 0, -1000, 0, 0, 0, 0, 0, 0),
    ]
    flight = read(tmp_path, b"".join(bytes(8) + each.pack(link) for each in messages))
    assert flight.measurements.winged.values.tolist() == [[winged]]


def test_live_an_aeroplanes_heartbeat_counts_until_the_first_vtol_state():
    link, decoder = mavlink.MAVLink(None, 1, 1), Decoder(ARDUPILOT)
    heartbeat = link.heartbeat_encode(1, ARDUPILOT, 0, 0, 0)
    messages = heartbeat, link.extended_sys_state_encode(3, 0), heartbeat
    assert [list(decoder.samples(m)) for m in messages] == [[Winged(True)], [Winged(False)], []]


@pytest.mark.parametrize("kind", [ARDUPILOT, PX4])
def test_scaled_imu_is_read_and_a_second_sensor_is_not(tmp_path, kind):
    link = mavlink.MAVLink(None, 1, 1)
    messages = [
        link.heartbeat_encode(2, kind, 0, 0, 0),
        link.scaled_imu_encode(1500, 100, 200, -1000, 10, 20, 30, 0, 0, 0),
        link.highres_imu_encode(1_505_000, *[0.0] * 13, 63, id=1),
    ]
    m = read(tmp_path, b"".join(bytes(8) + each.pack(link) for each in messages)).measurements
    assert m.t_s.tolist() == [1.5]
    assert m.accel_m_s2[0] == pytest.approx([0.980665, -1.96133, 9.80665])
    assert m.gyro_rad_s[0] == pytest.approx([0.01, -0.02, -0.03])
