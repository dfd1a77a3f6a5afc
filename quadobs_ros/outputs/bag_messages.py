"""The messages that a recorder beside the node would have heard, serialised without ROS."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from quadobs_ros import quaternions
from quadobs_ros.config import Config
from quadobs_ros.core.estimate import UNOBSERVED_VARIANCE, Estimate, Estimates, Ground
from quadobs_ros.core.measurements import Floats
from quadobs_ros.core.odometer import Odometer
from quadobs_ros.core.samples import Aid, Heading, ImuSample, Landed, RotorSpeeds, Sample, Winged
from quadobs_ros.core.vectors import Vector, minus, rotate
from quadobs_ros.core.vehicle import vehicle_of
from quadobs_ros.inputs.aids import BODY_FRAMES, HEADING_SUFFIX, aid_variances_m2_s2, heading_wxyz
from quadobs_ros.inputs.bags.decoding import standard_types
from quadobs_ros.inputs.flight import Flight
from quadobs_ros.inputs.messages import WINGED_TOPIC, WINGED_TYPE

BODY_FRAME, WORLD_FRAME = "base_link", "odom"
HEADING, WINGED = "/aid" + HEADING_SUFFIX, "/" + WINGED_TOPIC
TOPIC_TYPES = {
    "/imu/data_raw": "sensor_msgs/msg/Imu",
    "/motor_speeds": "sensor_msgs/msg/JointState",
    "/landed": "std_msgs/msg/Bool",
    "/truth": "nav_msgs/msg/Odometry",
    "/reference": "nav_msgs/msg/Odometry",
    "/quadobs/roll_pitch": "geometry_msgs/msg/Vector3Stamped",
    "/quadobs/velocity": "geometry_msgs/msg/TwistWithCovarianceStamped",
    "/quadobs/eta": "geometry_msgs/msg/Vector3Stamped",
    "/quadobs/valid": "std_msgs/msg/Bool",
    "/imu/data": "sensor_msgs/msg/Imu",
    "/aid": "geometry_msgs/msg/TwistWithCovarianceStamped",
    "/quadobs/ground_velocity": "geometry_msgs/msg/TwistWithCovarianceStamped",
    "/quadobs/wind": "geometry_msgs/msg/TwistWithCovarianceStamped",
    "/quadobs/odometry": "nav_msgs/msg/Odometry",
    HEADING: "geometry_msgs/msg/QuaternionStamped",
    WINGED: WINGED_TYPE,
}

_ZERO = (0.0, 0.0, 0.0)
_UNKNOWN, _ABSENT = np.zeros(9), np.array([-1.0, *[0.0] * 8])  # as covariances


def stamp_ns(t_s: float) -> int:
    """Zero, which ROS reads as "no stamp", for a time that a stamp cannot hold."""
    if not abs(t_s) < 2**31 - 1:
        return 0
    sec = math.floor(t_s)
    return sec * 10**9 + round((t_s - sec) * 1e9)


class FlightMessages:
    def __init__(
        self,
        flight: Flight,
        estimates: Estimates | None,
        config: Config | None = None,
        odometer: Odometer | None = None,
    ) -> None:
        """With an `odometer`, what an aid adds is answered too."""
        c = flight.mounted(config or Config())
        self._vehicle, self._gyro_variances = vehicle_of(c), [c.gyro_stddev**2] * 3
        self._imu_covariances = [x**2 * np.eye(3).ravel() for x in (c.gyro_stddev, c.accel_stddev)]
        self._store = standard_types()
        self._types = {name.split("/")[-1]: kind for name, kind in self._store.types.items()}
        self._measured, self._reference = flight.measurements, flight.reference
        self._estimates, self._odometer = estimates, odometer
        if reference := flight.reference:
            with np.errstate(all="ignore"):
                self._body_velocity_m_s = quaternions.to_body(
                    reference.orientation_wxyz, reference.velocity_world_m_s
                )

    def of_sample(self, sample: int) -> Iterator[tuple[str, bytes]]:
        """Topics and data: the readings that came before an IMU sample, it, and its answer."""
        return iter(next(self.by_sample(sample, sample + 1)))

    def by_sample(self, start: int, stop: int) -> Iterator[list[tuple[str, bytes]]]:
        """Yield the same for each of the IMU samples start to stop - 1."""
        index, messages, serialise = start, [], self._store.serialize_cdr
        for sample in self._measured.between(start, stop).samples():
            messages.append(self._input(sample))
            if isinstance(sample, ImuSample):
                messages += self._after(index, sample)
                yield [(topic, bytes(serialise(m, TOPIC_TYPES[topic]))) for topic, m in messages]
                index, messages = index + 1, []

    def _input(self, sample: Sample) -> tuple[str, Any]:
        types = self._types
        match sample:
            case ImuSample(t_s, accel, gyro):
                header = self._header(t_s)
                return "/imu/data_raw", self._imu(header, (1.0, *_ZERO), _ABSENT, accel, gyro)
            case RotorSpeeds(t_s, speeds):
                names, nothing = [f"rotor_{n + 1}" for n in range(len(speeds))], np.empty(0)
                fields = names, nothing, np.array(speeds, float), nothing
                return "/motor_speeds", types["JointState"](self._header(t_s), *fields)
            case Landed(landed):
                return "/landed", types["Bool"](landed)
            case Winged(winged):
                return WINGED, types["Bool"](winged)
            case Aid(t_s, velocity_m_s):
                covariance = np.diag([*aid_variances_m2_s2(sample), *_ZERO]).ravel()
                header = self._header(t_s, BODY_FRAMES[sample.level])
                twist = self._twist(velocity_m_s, covariance)
                return "/aid", types["TwistWithCovarianceStamped"](header, twist)
            case Heading(t_s):
                header, rotation = self._header(t_s, WORLD_FRAME), heading_wxyz(sample)
                return HEADING, types["QuaternionStamped"](header, self._quaternion(rotation))

    def _after(self, sample: int, imu: ImuSample) -> Iterator[tuple[str, Any]]:
        """Yield the reference and the estimate that belong to an IMU sample."""
        reference, (t_s, accel, gyro) = self._reference, imu
        if reference and not math.isnan(reference.orientation_wxyz[sample, 0]):
            twist = self._twist(self._body_velocity_m_s[sample].tolist(), np.zeros(36))
            orientation = reference.orientation_wxyz[sample].tolist()
            odometry = self._odometry(t_s, _ZERO, orientation, np.zeros(36), twist)
            yield "/truth" if reference.is_truth else "/reference", odometry
        if self._estimates is not None:
            row = int(np.searchsorted(self._estimates.sample, sample))
            if row < len(self._estimates) and self._estimates.sample[row] == sample:
                header = self._header(t_s)
                yield from self._answers(header, self._estimates[row], *self._in_body(accel, gyro))
                if self._odometer and self._estimates.ground is not None:
                    ground = Ground._make(self._estimates.ground[row].tolist())
                    yield from self._aided_answers(
                        header,
                        self._odometer,
                        self._estimates[row],
                        ground,
                        self._in_body(accel, gyro)[1],
                    )

    def _in_body(self, accel_m_s2: Any, gyro_rad_s: Any) -> tuple[Vector, Vector]:
        """As the node publishes them."""
        vehicle = self._vehicle
        force_m_s2 = minus(rotate(vehicle.imu_to_body, accel_m_s2), vehicle.accel_bias_m_s2)
        return force_m_s2, rotate(vehicle.imu_to_body, gyro_rad_s)

    def _answers(
        self, header: Any, estimate: Estimate, accel_m_s2: Vector, gyro_rad_s: Vector
    ) -> Iterator[tuple[str, Any]]:
        types, e = self._types, estimate
        for topic, vector in (
            ("/quadobs/roll_pitch", (e.roll_rad, e.pitch_rad, 0.0)),
            ("/quadobs/eta", (e.eta_x, e.eta_y, e.eta_z)),
        ):
            yield topic, types["Vector3Stamped"](header, types["Vector3"](*vector))
        twist = self._velocity(e.u_m_s, e.v_m_s, e.w_m_s, e.velocity_variance_m2_s2, gyro_rad_s)
        yield "/quadobs/velocity", types["TwistWithCovarianceStamped"](header, twist)
        yield "/quadobs/valid", types["Bool"](e.valid)
        covariance = np.diag([e.tilt_variance_rad2] * 2 + [UNOBSERVED_VARIANCE]).ravel()
        yield (
            "/imu/data",
            self._imu(
                header,
                e.orientation_wxyz,
                covariance,
                accel_m_s2,
                gyro_rad_s,
                self._imu_covariances,
            ),
        )

    def _aided_answers(
        self, header: Any, o: Odometer, e: Estimate, g: Ground, gyro_rad_s: Vector
    ) -> Iterator[tuple[str, Any]]:
        stamped, twist = (
            self._types["TwistWithCovarianceStamped"],
            self._velocity(g.u_m_s, g.v_m_s, g.w_m_s, g.variance_m2_s2, gyro_rad_s),
        )
        yield "/quadobs/ground_velocity", stamped(header, twist)
        yield "/quadobs/wind", stamped(header, self._velocity(*g[4:8]))
        o.advance(e, g)
        pose = (o.x_m, o.y_m, o.z_m), o.orientation_wxyz, np.diag(o.variances(e)).ravel()
        yield "/quadobs/odometry", self._odometry(e.t_s, *pose, twist)

    def _velocity(
        self, u: float, v: float, w: float, variance_m2_s2: float, rate_rad_s: Vector | None = None
    ) -> Any:
        variances = [variance_m2_s2, variance_m2_s2, max(variance_m2_s2, UNOBSERVED_VARIANCE)]
        variances += self._gyro_variances if rate_rad_s else [UNOBSERVED_VARIANCE] * 3
        return self._twist((u, v, w), np.diag(variances).ravel(), rate_rad_s or _ZERO)

    def _header(self, t_s: float, frame: str = BODY_FRAME) -> Any:
        return self._types["Header"](self._types["Time"](*divmod(stamp_ns(t_s), 10**9)), frame)

    def _quaternion(self, wxyz: Sequence[float]) -> Any:
        return self._types["Quaternion"](*wxyz[1:], wxyz[0])

    def _imu(
        self,
        header: Any,
        orientation_wxyz: Sequence[float],
        covariance: Floats,
        accel_m_s2: Sequence[float],
        gyro_rad_s: Sequence[float],
        covariances: Sequence[Floats] = (_UNKNOWN, _UNKNOWN),
    ) -> Any:
        vector = self._types["Vector3"]
        return self._types["Imu"](
            header,
            *(self._quaternion(orientation_wxyz), covariance),
            *(vector(*gyro_rad_s), covariances[0]),
            *(vector(*accel_m_s2), covariances[1]),
        )

    def _twist(
        self, linear_m_s: Sequence[float], covariance: Floats, rate_rad_s: Vector = _ZERO
    ) -> Any:
        vector = self._types["Vector3"]
        twist = self._types["Twist"](vector(*linear_m_s), vector(*rate_rad_s))
        return self._types["TwistWithCovariance"](twist, covariance)

    def _odometry(
        self,
        t_s: float,
        position_m: Sequence[float],
        orientation_wxyz: Sequence[float],
        covariance: Floats,
        twist: Any,
    ) -> Any:
        types = self._types
        pose = types["Pose"](types["Point"](*position_m), self._quaternion(orientation_wxyz))
        placed = types["PoseWithCovariance"](pose, covariance)
        return types["Odometry"](self._header(t_s, WORLD_FRAME), BODY_FRAME, placed, twist)
