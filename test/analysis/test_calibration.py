"""Calibration finds the simulated vehicle, with a reference and without."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

pytest.importorskip("scipy", reason="SciPy is not installed")

from quadobs_ros import quaternions
from quadobs_ros.analysis import scoring
from quadobs_ros.analysis.calibration import calibrate
from quadobs_ros.cli import main
from quadobs_ros.config import load_config
from quadobs_ros.core.config import EstimatorConfig
from quadobs_ros.core.errors import InputError
from quadobs_ros.core.estimator import Estimator
from quadobs_ros.core.measurements import Readings
from quadobs_ros.inputs.logs import read_log
from quadobs_ros.outputs.tables import write_flight_csv
from quadobs_ros.sim.experiment import simulate
from quadobs_ros.sim.trajectories import Trajectory
from quadobs_ros.sim.vehicle import Vehicle

LOGS = Path(__file__).resolve().parents[3] / "shared" / "logs"
VEHICLE = Vehicle(
    drag_1_s=(0.44, 0.36),
    drag_intercept_m_s2=(-0.1, 0.15),
    hover_rotor_speed_rad_s=900.0,
    imu_position_m=(0.0, 0.0, 0.05),
    gyro_bias_rad_s=(0.005, -0.004, 0.002),
    accel_noise_m_s2_rthz=3e-3,
    gyro_noise_rad_s_rthz=3e-4,
    accel_vibration_m_s2=0.5,
)


def flight_of(seed=0, trajectory="random", **changes):
    return simulate(trajectory, replace(VEHICLE, **changes), rate_hz=100, duration_s=40, seed=seed)


def calibrated(flight, **options):
    return calibrate([flight], EstimatorConfig(), **options)


@pytest.mark.parametrize("use_reference", [True, False])
@pytest.mark.parametrize("trajectory", ["random", "whole_flight"])
def test_it_finds_the_vehicle_within_its_stated_uncertainty(use_reference, trajectory):
    found = calibrated(flight_of(trajectory=trajectory), use_reference=use_reference)
    assert found.source == ("truth" if use_reference else "the IMU alone")
    assert found.sigmas["drag_coefficient"] < 0.02
    for name, true in [
        ("drag_coefficient", 0.4),
        ("drag_anisotropy", 0.1),
        ("drag_intercept", VEHICLE.drag_intercept_m_s2),
        ("hover_rotor_speed", 900.0),
        ("imu_position", VEHICLE.imu_position_m),
    ]:
        assert np.all(
            np.abs(np.subtract(found.values[name], true)) < 4 * np.array(found.sigmas[name])
        )
    assert found.values["drag_intercept"] == pytest.approx(VEHICLE.drag_intercept_m_s2, abs=0.06)


@pytest.mark.parametrize(
    "mounting_rad", [(0.02, -0.03, 0.04), (3.1, 0.0, 0.8), (0.3, math.pi / 2, 0.0)]
)
def test_a_reference_shows_any_mounting(mounting_rad):
    changes = {"imu_mounting_rad": mounting_rad, "accel_bias_m_s2": (0.1, -0.05, 0.1)}
    config = EstimatorConfig(**calibrated(flight_of(**changes)).values)
    other = flight_of(seed=1, **changes)
    assert scoring.score(other, Estimator(config).run(other.measurements)).tilt_deg < 0.6


@pytest.mark.parametrize("pitch_rad", [0.1, 0.5])
def test_the_imu_alone_takes_a_tilted_thrust_for_its_mounting(pitch_rad):
    flight = flight_of(imu_mounting_rad=(0.0, pitch_rad, 0.0), drag_intercept_m_s2=(0.0, 0.0))
    found = calibrated(flight, use_reference=False)
    assert found.values["imu_mounting"] == pytest.approx((0.0, pitch_rad, 0.0), abs=0.01)
    assert "wind" in found.notes[0]


def test_the_imu_alone_ignores_the_reference():
    flight = flight_of()
    alone = calibrated(replace(flight, reference=None))
    assert alone.values == calibrated(flight, use_reference=False).values


def with_velocity(flight, added_m_s):
    velocity = flight.reference.velocity_world_m_s + added_m_s
    return replace(flight, reference=replace(flight.reference, velocity_world_m_s=velocity))


def test_a_steady_wind_is_not_taken_for_drag():
    found = calibrated(with_velocity(flight_of(), [3.0, -4.0, 0.0]))
    assert found.values["drag_coefficient"] == pytest.approx(0.4, rel=0.03)
    assert "wind of up to 5.0 m/s" in found.notes[0]


def test_a_reference_whose_velocity_drifts_is_left_out():
    flight = flight_of()
    found = calibrated(with_velocity(flight, np.outer(flight.measurements.t_s, [0.5, 0.3, 0.0])))
    assert found.source == "the IMU alone" and "not used" in found.notes[0]
    assert found.values["drag_coefficient"] == pytest.approx(0.4, rel=0.05)


@pytest.mark.parametrize("scale", [0.5, 3.28])
def test_a_reference_velocity_in_another_unit_is_left_out(scale):
    flight = flight_of()
    found = calibrated(with_velocity(flight, (scale - 1) * flight.reference.velocity_world_m_s))
    assert found.source == "the IMU alone" and "times as fast" in found.notes[0]


@pytest.mark.parametrize(
    "spoil",
    [lambda q: np.roll(q, 100, axis=0), lambda q: q * [1, -1, -1, -1], lambda q: 0 * q + q[0]],
    ids=["late", "conjugated", "constant"],
)
def test_an_attitude_that_disagrees_with_the_imu_is_left_out(spoil):
    flight = flight_of()
    reference = replace(flight.reference, orientation_wxyz=spoil(flight.reference.orientation_wxyz))
    found = calibrated(replace(flight, reference=reference))
    assert "the reference is not used" in found.notes[0]
    assert found.values["imu_mounting"] == (0.0, 0.0, 0.0)


def test_a_wild_rotor_and_readings_that_stop():
    flight = flight_of()
    flight.measurements.rotors.values[:, 2] = 65535.0
    flight.measurements.rotors.values[1000:] = np.nan
    found = calibrated(flight)
    assert found.flight_s > 35
    assert found.values["hover_rotor_speed"] == pytest.approx(900, rel=0.02)


def test_bad_samples_and_no_rotor_speeds():
    flight = flight_of()
    m = replace(flight.measurements, rotors=Readings())
    m.accel_m_s2[500::700], m.gyro_rad_s[300::900], m.t_s[1234] = 300.0, np.nan, 0.0
    found = calibrated(replace(flight, measurements=m), use_reference=False)
    assert found.values["drag_coefficient"] == pytest.approx(0.4, rel=0.05)
    assert found.values["hover_rotor_speed"] == 0.0


@pytest.mark.parametrize("use_reference", [True, False])
def test_a_hover_is_refused_with_what_to_fly(use_reference):
    with pytest.raises(InputError, match=r"too little.*dashes"):
        calibrated(flight_of(trajectory="hover"), use_reference=use_reference)


def test_a_steady_orbit_is_refused():
    orbit = Trajectory(
        lambda t: 3 * np.column_stack([np.cos(0.7 * t), np.sin(0.7 * t), 0 * t]), lambda t: 0.7 * t
    )
    with pytest.raises(InputError, match="too little"):
        calibrated(flight_of(trajectory=orbit))


def test_a_wrong_unit_is_named():
    flight = flight_of()
    flight.measurements.accel_m_s2[:] /= 9.81
    with pytest.raises(InputError, match="set accel_unit to g"):
        calibrated(flight)


def test_the_command_writes_a_file_that_loads_and_keeps_the_other_settings(tmp_path, capsys):
    log, out = tmp_path / "flight.csv", tmp_path / "vehicle.yaml"
    write_flight_csv(log, flight_of())
    assert (
        main(["calibrate", str(log), "--out", str(out), "--preset", "px4", "--set", "k1=0.3"]) == 0
    )
    config, said = load_config(out), capsys.readouterr().out
    assert config.drag_coefficient == pytest.approx(0.4, rel=0.03)
    assert (config.k1, config.imu_topic) == (0.3, load_config(preset="px4").imu_topic)
    assert f"EKF2_MCOEF = {config.drag_coefficient:.3f}" in said and "λ/m = 0.000111" in said
    assert main(["calibrate", str(log), "--out", str(log)]) == 2
    assert "would overwrite" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("fault", "word"),
    [
        (lambda t, v: v + np.outer(t, [0.1, 0, 0]), "drifts"),
        (lambda t, v: v + np.outer(np.maximum(t - 15, 0), [0, -0.4, 0]), "drifts"),
        (lambda t, v: np.where(t[:, None] > 25, v[2500], v), "frozen"),
        (lambda t, v: np.where(t[:, None] > 5, v[500], v), "not used"),
        (lambda t, v: v + np.outer(t > 20, [3, 0, 0]), "jumps"),
    ],
)
def test_a_reference_that_lies_is_named_and_leaves_the_drag_right(fault, word):
    flight = flight_of()
    told_m_s = fault(flight.measurements.t_s, flight.reference.velocity_world_m_s)
    reference = replace(flight.reference, velocity_world_m_s=told_m_s)
    found = calibrated(replace(flight, reference=reference))
    assert word in " ".join(found.notes)
    assert found.values["drag_coefficient"] == pytest.approx(0.4, rel=0.07)
    assert np.abs(found.values["accel_bias"]).max() < 0.05


def test_an_autopilots_reset_of_yaw_does_not_cost_the_reference():
    flight = simulate("random", rate_hz=100, duration_s=60, biases=False)
    truth, later = flight.reference, np.c_[flight.measurements.t_s % 20 > 10]
    reset = quaternions.from_euler(0.0, 0.0, 1.5)
    q = np.where(later, quaternions.multiply(reset, truth.orientation_wxyz), truth.orientation_wxyz)
    v = np.where(
        later, quaternions.to_world(reset, truth.velocity_world_m_s), truth.velocity_world_m_s
    )
    found = calibrate(
        [replace(flight, reference=replace(truth, orientation_wxyz=q, velocity_world_m_s=v))],
        EstimatorConfig(),
    )
    assert found.source == "truth"
    assert found.values["drag_coefficient"] == pytest.approx(0.25, rel=0.05)


@pytest.mark.parametrize(
    ("name", "outcome"),
    [
        ("quiver_manual.bin", 0.1),
        ("quiver_mission.bin", r"explains 4\d.\d% of it, and 50% is needed"),
        ("arduplane_4.6.bin", "no multirotor"),
    ],
)
def test_a_real_log_gives_its_drag_or_the_limit_that_it_fails(name, outcome):
    if not (LOGS / name).exists():
        pytest.skip("the real logs are not in ../shared/logs")
    pytest.importorskip("pymavlink", reason="the readers of logs are not installed")
    flights = [read_log(LOGS / name)]
    if isinstance(outcome, str):
        with pytest.raises(InputError, match=outcome):
            calibrate(flights, EstimatorConfig())
    else:
        drag_1_s = calibrate(flights, EstimatorConfig()).values["drag_coefficient"]
        assert drag_1_s == pytest.approx(outcome, abs=0.02)
