"""Whatever comes, the output is finite, and clean data brings a correct estimate back."""

import math

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from steady import CRUISE, STILL, Feeder, assert_cruise

from quadobs_ros.core.config import EstimatorConfig

EXAMPLES = settings(
    max_examples=60, deadline=None, derandomize=True, database=None, phases=[Phase.generate]
)

numbers = st.floats() | st.floats(-30, 30) | st.floats(-2, 2)
vectors = st.tuples(numbers, numbers, numbers)
steps_s = st.just(0.005) | st.floats(-0.1, 1.0) | st.floats()
# A reading that is held for some samples, or noise of that size.
bursts = st.tuples(
    steps_s,
    st.just(CRUISE) | vectors,
    st.just(STILL) | vectors,
    st.lists(st.floats() | st.floats(0, 2000), max_size=8),
    st.integers(1, 300),
    st.booleans(),
)
junk = st.lists(bursts, min_size=1, max_size=6)


def feed(feeder, bursts):
    generator = np.random.default_rng(0)
    for step_s, accel, gyro, rotors, count, noisy in bursts:
        feeder.estimator.hold_rotor_speeds(feeder.t_s, rotors)
        for noise in generator.normal(size=(count, 6)).tolist():
            values = [*accel, *gyro]
            if noisy:
                values = [
                    clean + (value - clean) * n
                    for clean, value, n in zip(CRUISE + STILL, values, noise, strict=True)
                ]
            feeder.sample(values[:3], values[3:], feeder.t_s + step_s)
            if abs(feeder.t_s + step_s) < 1e9:
                feeder.t_s += step_s
    assert all(str(finding) for finding in feeder.health.findings)


def recovered(feeder, bursts):
    feed(feeder, bursts)
    feeder.t_s += 0.005
    return feeder.fly(5)


def active(feeder):
    return [finding.code for finding in feeder.health.findings if finding.active]


@EXAMPLES
@given(st.sampled_from(["extended", "paper"]), st.sampled_from([0, 3]), junk)
def test_clean_data_brings_back_a_valid_and_correct_estimate_within_5_s(observer, lead_s, bursts):
    feeder = Feeder(observer=observer)
    feeder.fly(lead_s)
    assert_cruise(recovered(feeder, bursts), degrees=2.0, m_s=0.4)


def test_an_imu_that_was_too_slow_is_not_taken_to_have_stood():
    assert_cruise(recovered(Feeder(), [(0.5, CRUISE, STILL, [], 80, False)]), degrees=2.0, m_s=0.4)


def test_a_take_off_before_the_tilt_is_known_is_a_start_in_the_air():
    feeder = Feeder()
    feeder.fly(0.2, rotors=(0.0,) * 4)
    assert_cruise(feeder.fly(3))


@pytest.mark.parametrize(
    "bursts",
    [
        [(0.005, (1.15, -17.2, 17.7), (0.0, -1.2, 2.0), [], 100, True)],
        [
            (0.01, (-11.3, 0.0, 6.89), STILL, [], 143, False),
            (0.005, CRUISE, (-11.3, 0.0, 6.89), [], 123, True),
        ],
    ],
    ids=["a jolt", "a new start"],
)
def test_the_damage_of_a_fault_is_not_learnt_as_drag(bursts):
    feeder = Feeder()
    feeder.fly(3)
    assert recovered(feeder, bursts).drag_1_s == pytest.approx(0.25, rel=0.02)


def test_stillness_after_an_impact_is_explained_where_only_the_rotors_say_that_it_flies():
    feeder = Feeder()
    feeder.fly(3)
    feed(feeder, [(0.005, (1.15, -17.2, 17.7), (0.0, -1.2, 2.0), [], 100, True)])
    for values in np.random.default_rng(0).normal(CRUISE + STILL, 1e-3, (1200, 6)).tolist():
        estimate = feeder.fly(0.005, values[:3], values[3:])
    assert not estimate.valid and "down" in active(feeder)


def any_value(definition):
    if isinstance(definition.default, bool):
        return st.booleans()
    if definition.choices:
        return st.sampled_from(definition.choices)
    number = st.floats(definition.low, definition.high)
    return st.tuples(*[number] * definition.length) if definition.length else number


parameters = st.fixed_dictionaries(
    {}, optional={name: any_value(d) for name, d in EstimatorConfig.definitions().items()}
)


@EXAMPLES
@given(parameters, junk)
def test_no_allowed_parameters_make_the_output_infinite(values, bursts):
    feeder = Feeder(**values)
    feeder.fly(0.5)
    feed(feeder, [(*burst[:4], min(burst[4], 20), burst[5]) for burst in bursts])
    feeder.t_s += 1.0
    assert all(map(math.isfinite, feeder.fly(0.5).orientation_wxyz))
