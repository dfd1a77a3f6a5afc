"""What the monitors tell the filter about one window."""

from typing import NamedTuple


class Mode(NamedTuple):
    """Which measurements hold, what may be learnt from them, and which noise is added."""

    zero_velocity_m_s_rthz: float  # the noise of the zero-velocity update, or 0 for none
    zero_rate: bool  # the gyro reads nothing but its bias
    drag: bool
    clear_of_ground: bool  # so the rotors tell the mass, and the drag's scale can be told
    learning: int  # one of the levels in `state`
    near_ground: float  # 1 at a take-off, and fading
    disturbed: bool  # this window follows an outlier, and is no sample of the usual noise
    gusts_may_grow: bool  # the innovations are no sudden departure from this flight's usual ones
    velocity_m2_s3: float  # process noise for an acceleration that the model leaves out
    gyro_rad2_s: float  # gyro noise beyond what its vibration shows
    bias_rad2_s3: float  # process noise for the degraded model's gyro bias, which may have stepped
    drag_excess_m2_s4: float  # the variance of the drag's innovation beyond the expected one
    thrust_excess_m2_s5: float  # process noise for a change of mass, times g²
