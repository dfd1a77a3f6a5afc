"""The limits of the monitors: one set for all vehicles.

They are no parameters. bench/ablation.py turns each rule off through them, and bench/tuning.py
checks them on vehicles that were left out. A `margin` and a number of `sigmas` together make the
gate of an innovation monitor.
"""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Limits:
    valid_tilt_rad: float = 0.1  # the tilt's σ must fall under this before an estimate is valid

    # The drag's alarm. Lower gates take gusts for faults, and higher ones notice a fault later.
    drag_sigmas: float = 3.0
    drag_margin_m_s2: float = 0.27
    outlier_s: float = 0.3  # for this long after an outlier, the drag corrects only the velocity
    reset_after_s: float = 1.0  # of alarm or outliers
    repeated_reset_s: float = 10.0  # a second reset within this time also inflates the gyro's bias
    recovery_s: float = 2.0  # without trouble, before the drag is learnt or a reset is trusted
    checkpoint_s: float = 1.5  # a reset goes back by once to twice this time
    relevel_rad: float = 0.6  # a reset levels η on the specific force if that is further away

    # A mean innovation past this many times the flight's usual one only widens the published σ.
    doubt_sigmas: float = 4.0
    doubt_margin_m_s2: float = 0.1
    trailing_sigmas: float = 2.0  # from here on it does so only for as long as it lasts
    drift_s: float = 0.5  # in which a drifting tilt makes such an innovation
    bias_step_rts_m: float = 0.3  # the walk of a gyro bias that may have stepped, for each m/s²
    external_force_share: float = 0.6  # of a force that may have been no drag, as 1σ
    external_force_tau_s: float = 60.0

    # The drag's scale is learnt only from motion that gusts cannot explain.
    coherence: float = 0.8  # the share of the drag's changes that the motion must explain,
    brisk_m_s3: float = 0.6  # unless its RMS jerk is past this
    other_axes_correlation: float = 0.7  # with which other axes must fit, to accuse the gyro

    thrust_margin_m_s2: float = 0.4  # a lasting error past this is a change of mass
    ground_margin_m_s2: float = 0.25
    platform_s: float = 30.0  # no truck or ship accelerates for longer
    heading_sigmas: float = 2.5

    # The aid.
    aid_sigmas: float = 1.7
    aid_margin_m_s: float = 0.22
    aid_outlier_s: float = 0.35  # it is rejected once its readings have been outliers for this long
    separation_sigmas: float = 3.2
    shared_separation: float = 0.6  # the share of it that the IMU and the drag must each bear out
    disagreement_sigmas: float = 1.0  # how far their disagreement with each other excuses the aid
    sub_filter_s: float = 10.0  # after which the newer sub-filter becomes the older one
    qualify_s: float = 0.8  # for which it must agree before it is fused,
    requalify_s: float = 4.0  # or this long once it has been rejected
    wind_change_m_s_rts: float = 0.7  # how far the wind may have changed while it was absent,
    rejected_change_m_s_rts: float = 0.1  # and while it was rejected
    lasting_error_m_s: float = 0.3  # an error of the aid past this lasts, as multipath does,
    lasting_error_s: float = 2.0  # for about this long

    # Quasi-static is standing with the rotors idling, or the steadiest hover. Stationary is
    # quieter than any flight.
    quasi_static_rad_s: float = 0.03
    quasi_static_m_s2: float = 0.3
    largest_bias_rad_s: float = 0.1
    quasi_static_s: float = 0.3
    stationary_share: float = 0.14  # of the first two
    stationary_s: float = 0.8

    # In flight the accelerometer does not follow a tilt, because the vehicle gives way.
    flight_tilting_m_s2: float = 0.35  # the least RMS change of gravity that can prove flight
    flight_share: float = 0.35  # of that, which the accelerometer follows at most
    handled_tilting_m_s2: float = 1.0  # the least that is no leaning into gusts
    handled_share: float = 0.7  # of that, which it follows at least

    # The flight state.
    landed_s: float = 1.0  # a shorter time on the ground was no landing
    take_off_s: float = 0.8  # for which the ground surely still pushes,
    clear_s: float = 2.0  # and after which the wind is known well enough to learn the drag
    proven_s: float = 3.0  # of evidence of flight, after which only a landing ends it
    lifting_ratio: float = 0.9  # of the rotors' speed at hover
    quieter: float = 0.2  # of the vibration in flight, once the rotors have stopped
    unlifted_s: float = 0.3  # with rotors too slow to carry the vehicle
    min_thrust_g: float = 0.3  # the drag model does not hold outside these two
    max_thrust_g: float = 7.0

    # The IMU.
    implausible_s: float = 2.5  # no flight has a strange thrust or spin for this long
    frozen_share: float = 0.8  # of its recent readings that changed, if an axis is to be frozen
