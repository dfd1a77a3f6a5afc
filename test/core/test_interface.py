"""What callers of the Estimator rely on, whatever the filter does."""

import pickle

import pytest
from steady import CRUISE, STILL, Feeder

from quadobs_ros.core.config import EstimatorConfig
from quadobs_ros.core.estimator import Estimator
from quadobs_ros.core.filter.noise import Noise
from quadobs_ros.core.health import Severity
from quadobs_ros.core.tuning import Tuning
from quadobs_ros.sim.experiment import TRUE_CONFIG, simulate

FLIGHT = simulate("random", rate_hz=100, duration_s=6).measurements


def test_health_changes_nothing(feeder):
    feeder.fly(0.005, hz=200_000)
    before = pickle.dumps(feeder.estimator)
    assert "imu_fast" in feeder.findings
    assert pickle.dumps(feeder.estimator) == before


@pytest.mark.parametrize("catches_up", [True, False])
def test_answering_first_gives_the_numbers_of_a_step(observer, catches_up):
    config = EstimatorConfig(**TRUE_CONFIG, observer=observer)
    stepping, answering = Estimator(config), Estimator(config)
    for i, t_s in enumerate(FLIGHT.t_s.tolist()):
        sample = t_s, FLIGHT.accel_m_s2[i].tolist(), FLIGHT.gyro_rad_s[i].tolist()
        if i % 3 == 0:
            for estimator in (stepping, answering):
                estimator.hold_rotor_speeds(t_s, FLIGHT.rotors.values[i].tolist())
        assert answering.answer(*sample) == stepping.step(*sample)
        if catches_up:
            answering.catch_up()


def test_an_estimate_holds_plain_numbers(feeder):
    assert [type(field) for field in feeder.fly(2, CRUISE, STILL)] == [float] * 15 + [int, bool]


def test_gains_that_the_filter_replaces_get_one_note():
    (finding,) = Feeder(k1=0.3, ku=5.0).health.findings
    assert finding.severity == Severity.NOTE and "k1, ku: its covariance" in finding.cause
    assert not Feeder(observer="paper", k1=0.3).health.findings


def test_a_released_constant_keeps_its_effect_or_says_what_replaces_it():
    assert Tuning().noise() == Noise()
    assert Tuning(climb_m_s=2.0).noise() == Noise(climb_m_s=2 * Noise().climb_m_s)
    with pytest.warns(FutureWarning, match="start_gain no longer.*Noise"):
        tuned = Estimator(tuning=Tuning(start_gain=1.0, bias_prior_rad_s=0.1))
    assert tuned.run(FLIGHT, compiled=False)[-1] != Estimator().run(FLIGHT, compiled=False)[-1]
