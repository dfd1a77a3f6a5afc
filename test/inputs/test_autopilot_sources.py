"""What the autopilots', simulators' and middlewares' own sources say that they send."""

import math
from dataclasses import replace

import numpy as np
import pytest
from test_autopilot_logs import ardupilot_flight, dataflash, px4_flight, ulog
from test_bag_reading import ACCEL, IMU, TIMES, imu_topic, topic, write
from vendor_messages import build, imu, serialised, store

from quadobs_ros.analysis.replay import replay
from quadobs_ros.cli import main
from quadobs_ros.config import Config, load_config
from quadobs_ros.core.estimator import Estimator
from quadobs_ros.core.measurements import Measurements
from quadobs_ros.inputs.logs import read_log
from quadobs_ros.inputs.messages import IMU_ADAPTERS
from quadobs_ros.mavlink.handover import Offer, px4_odometry_fields
from quadobs_ros.nodes.arrivals import Arrivals
from quadobs_ros.outputs.bag import write_bag
from quadobs_ros.outputs.tables import write_flight_csv
from quadobs_ros.sim.experiment import simulate


def px4(name, kind, fields, every=1):
    return [
        (t, f"/fmu/out/{name}", f"px4_msgs/msg/{kind}", {"timestamp": round(t * 1e6)} | fields)
        for t in TIMES[::every]
    ]


@pytest.mark.parametrize("gyro", [(0.1, 0.2, 0.3), (0.0, 0.0, 0.0)])
def test_ap_dds_flags_sound_readings_as_absent(gyro):
    flags = {f"{of}_covariance": [-1.0] for of in ("linear_acceleration", "angular_velocity")}
    message = build(store(), IMU, imu(1.0, (1.0, 2.0, -9.0), gyro) | flags)
    _, accel, rates = IMU_ADAPTERS[IMU](load_config(preset="ardupilot"))(message)
    assert (accel, rates) == ((1.0, -2.0, 9.0), (gyro[0], -gyro[1], -gyro[2]))


@pytest.mark.parametrize("every", [1, 2])
def test_samples_that_px4_skips_are_named(tmp_path, every):
    samples = px4("sensor_combined", "SensorCombined", {"gyro_integral_dt": 5000}, every)
    warnings = read_log(write(tmp_path / "bag", samples)).warnings
    assert ["passes on 50%" in each for each in warnings] == [True] * (every - 1)


def test_a_ulog_is_read_less_px4s_biases_for_highres_imu(tmp_path):
    biases = ("float[3] gyro_bias;float[3] accel_bias", "6f", [(10**6, 0.5, 0, 0, 0.25, 0.5, 0)])
    path = tmp_path / "a.ulg"
    path.write_bytes(ulog(px4_flight() | {"estimator_sensor_bias": biases}))
    plain, less = (read_log(path, load_config(preset=name)) for name in ("px4", "mavros_px4"))
    assert (plain.accel_bias_m_s2, less.accel_bias_m_s2) == ((0.25, -0.5, 0), None)
    assert plain.measurements.accel_m_s2[0].tolist() == [1, -2, 9]
    assert less.measurements.accel_m_s2[0].tolist() == [0.75, -1.5, 9]
    assert less.measurements.gyro_rad_s[0, 0] == 0


def test_a_calibration_on_sensor_combined_holds_for_highres_imu():
    calibration = pytest.importorskip("quadobs_ros.analysis.calibration", reason="no SciPy")
    flight = replace(simulate("random", rate_hz=50), accel_bias_m_s2=(0.05, 0.04, 0.0))
    config, m = (
        Config().updated(calibration.calibrate([flight], Config()).values),
        flight.measurements,
    )
    raw = Estimator(config).run(m, compiled=False)
    less = replace(m, accel_m_s2=m.accel_m_s2 - flight.accel_bias_m_s2)
    highres = Estimator(replace(config, imu_biases_removed=True)).run(less, compiled=False)
    np.testing.assert_allclose(highres.uv_m_s, raw.uv_m_s, atol=0.005)


@pytest.mark.parametrize("uses_ekf", [0, 1])
def test_ardupilots_trim_is_the_mounting_and_dcm_is_no_reference(tmp_path, uses_ekf):
    values = {b"AHRS_TRIM_X": 0.03125, b"AHRS_TRIM_Y": 0.0625, b"AHRS_EKF_USE": uses_ekf}
    records = [
        ("ATT", "Ifff", "TimeMS,Roll,Pitch,Yaw", (t, 80, 0, 0)) for t in range(1000, 3000, 100)
    ]
    parameters = [("PARM", "Nf", "Name,Value", each) for each in values.items()]
    path = tmp_path / "a.bin"
    path.write_bytes(dataflash([*parameters, *ardupilot_flight(False), *records]))
    flight = read_log(path)
    assert (flight.reference.orientation_wxyz[100, 1] > 0.6) == uses_ekf
    assert replay(flight, Config()).config.imu_mounting == (0.03125, -0.0625, 0.0)
    assert flight.mounted(Config(imu_mounting=(0.1, 0, 0))).imu_mounting == (0.1, 0, 0)


def test_gazebos_truth_needs_no_valid_flag(tmp_path):
    attitude = px4("vehicle_attitude_groundtruth", "VehicleAttitude", {"q": [1, 0, 0, 0]})
    position = px4("vehicle_local_position_groundtruth", "VehicleLocalPosition", {"vx": 2.0})
    bag = write(tmp_path / "bag", imu_topic(), attitude, position)
    topics = px4_flight()
    for name in ("vehicle_attitude", "vehicle_local_position"):
        topics[f"{name}_groundtruth"] = topics[name]
    (tmp_path / "a.ulg").write_bytes(ulog(topics))
    for flight in map(read_log, (bag, tmp_path / "a.ulg")):
        assert flight.reference.is_truth and flight.reference.velocity_world_m_s[9, 0] == 2
        assert not flight.warnings


def test_gazebos_rotor_commands_have_no_stamp(tmp_path):
    unstamped = {"header": {}, "velocity": [500.0] * 4}
    commands = topic("/command/motor_speed", "actuator_msgs/msg/Actuators", lambda _: unstamped)
    hover = [(t, "/imu", IMU, imu(t, gyro=(0, 0, 0))) for t in TIMES]
    flight = read_log(write(tmp_path / "bag", hover, commands), load_config(preset="gazebo"))
    assert len(flight.measurements.rotors) == 60 and not replay(flight, Config()).health.findings


@pytest.mark.parametrize("skew_s", [0, 3600, -3600])
def test_without_a_time_of_arrival_the_order_and_the_wait_are_still_known(skew_s):
    rotors, samples, skew_ns = Arrivals(), Arrivals(), skew_s * 10**9
    for now_ns in range(10**18, 10**18 + 10**9, 10**7):
        samples.of(now_ns - 10**5, now_ns)
        rotors.of(now_ns + skew_ns - 10**6, now_ns)
    stalled_ns = now_ns + 2 * 10**9  # and then both are taken, the later first
    later, earlier = (
        samples.of(now_ns + 9 * 10**6, stalled_ns),
        rotors.of(now_ns + skew_ns, stalled_ns),
    )
    assert earlier < later and (stalled_ns - later) / 1e9 == pytest.approx(2, abs=0.02)


def test_calibrate_gives_both_autopilots_their_drag_at_sea_level(tmp_path, capsys):
    pytest.importorskip("scipy", reason="SciPy is not installed")
    write_flight_csv(tmp_path / "a.csv", simulate("random", rate_hz=50))
    assert main(["calibrate", str(tmp_path / "a.csv"), "--air-density", "0.784"]) == 0
    said = capsys.readouterr().out
    found = [
        float(said.partition(f"{name} = ")[2][:5]) for name in ("EKF2_MCOEF", "EK3_DRAG_MCOEF")
    ]
    assert found == pytest.approx([0.25 / 0.8, 0.25 / 0.64], rel=0.05)
    assert "EKF2_BCOEF_Y = " in said and "EK3_DRAG_BCOEF_Y = " in said


def test_readings_in_whole_units_that_come_to_rest_are_not_frozen():
    t_s = np.arange(4000) / 200
    sway = np.outer(np.exp(-t_s) * np.sin(3 * t_s), [0.05, 0.03, 0.02])
    flicker = np.random.default_rng(0).random((4000, 3)) < 0.02
    gyro = np.round(sway, 3) + 0.001 * flicker
    estimator = Estimator()
    run = estimator.run(Measurements(t_s, 0.0098 * (flicker[:, ::-1] + [0, 0, 1000]), gyro), False)
    assert run.valid[1000:].all() and "frozen" not in {f.code for f in estimator.health().findings}


def test_a_written_bags_imu_data_has_the_rates_and_forces_in_body_axes(tmp_path):
    flight = read_log(write(tmp_path / "in", imu_topic()))
    config = Config(imu_mounting=(0, 0, math.pi), accel_bias=(0, 0, 0.5))
    write_bag(tmp_path / "out", flight, Estimator(config).run(flight.measurements), config=config)
    m = read_log(tmp_path / "out", Config(imu_topic="/imu/data")).measurements
    np.testing.assert_allclose(m.accel_m_s2, ACCEL * [-1, -1, 1] - [0, 0, 0.5], atol=1e-9)
    assert m.gyro_rad_s[0] == pytest.approx([-0.1, -0.2, 0.3])


def test_px4s_odometry_has_a_body_velocity_and_nothing_else():
    kind = "px4_msgs/msg/VehicleOdometry"
    fields = px4_odometry_fields(Offer(12.5, (1.0, 2.0, 3.0), (0, 0, 0), 0.25))
    m = store().deserialize_cdr(serialised(kind, fields), kind)
    assert (m.timestamp_sample, m.velocity_frame, m.velocity.tolist()) == (12_500_000, 3, [1, 2, 3])
    assert np.isnan([*m.position, *m.q]).all() and m.velocity_variance.tolist() == [0.25, 0.25, 100]
