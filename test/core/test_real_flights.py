"""The headline figures, on the real flights where they are present."""

import pytest

pytest.importorskip("scipy", reason="SciPy is not installed")

from bench.vehicles import SHARED, geometric_mean, load_vehicles, product
from quadobs_ros.analysis import scoring
from quadobs_ros.core.config import EstimatorConfig
from quadobs_ros.core.estimator import Estimator


@pytest.fixture(scope="module")
def vehicles():
    if not (SHARED / "flights").is_dir():
        pytest.skip("the real flights are not in ../shared/flights")
    return load_vehicles()


def test_accuracy_and_validity_when_calibrated(vehicles):
    tilts, velocities = zip(*(v.errors(product(v.config)) for v in vehicles), strict=True)
    assert geometric_mean(tilts) < 0.8
    assert geometric_mean(velocities) < 0.16
    for vehicle in vehicles:
        for flight in vehicle.evaluate:
            estimates = Estimator(vehicle.config).run(flight.measurements)
            assert scoring.valid_share(estimates, scoring.airborne(flight)) > 0.99
        by_imu = vehicle.calibrated(use_reference=False)
        assert by_imu.drag_coefficient == pytest.approx(vehicle.config.drag_coefficient, rel=0.15)


def test_accuracy_without_a_calibration(vehicles):
    assert geometric_mean(v.errors(product(EstimatorConfig()))[0] for v in vehicles) < 1.2


def test_outdoors():
    pytest.importorskip("vqf", reason="the benchmarks' peers are not installed")
    from bench.outdoor import load_outings, our_figures

    if not (outings := load_outings()):
        pytest.skip("the real flights are not in ../shared/outdoor")
    tilts_deg, _, valid, wrong = zip(*map(our_figures, outings), strict=True)
    assert geometric_mean(tilts_deg) < 1.0
    assert min(valid) > 0.98 and max(wrong) < 0.05
