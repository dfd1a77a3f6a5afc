"""Estimates as messages. A topic without subscribers costs one counter read."""

from typing import Any

from geometry_msgs.msg import TransformStamped, TwistWithCovarianceStamped, Vector3Stamped
from nav_msgs.msg import Odometry
from rclpy.node import Node
from sensor_msgs.msg import Imu
from std_msgs.msg import Bool

from quadobs_ros.config import Config
from quadobs_ros.core.estimate import UNOBSERVED_VARIANCE, Estimate, Ground
from quadobs_ros.core.estimator import Estimator
from quadobs_ros.core.odometer import Odometer
from quadobs_ros.inputs.config import is_on
from quadobs_ros.nodes import cdr
from quadobs_ros.nodes.streams import message_class

QUEUE_DEPTH = 1000  # holds the answers to a burst until they are acknowledged
BODY_FRAMES = {"flu": "base_link", "frd": "base_link_frd"}


class Outputs:
    def __init__(self, node: Node, estimator: Estimator, config: Config) -> None:
        def create(message_type: Any, topic: str) -> Any:
            # The bare handle: Publisher's own methods spend more on locking it than on the call.
            return node.create_publisher(message_type, topic, QUEUE_DEPTH).handle

        self._estimator = estimator
        self._roll_pitch = create(Vector3Stamped, "~/roll_pitch")
        self._velocity = create(TwistWithCovarianceStamped, "~/velocity")
        self._eta = create(Vector3Stamped, "~/eta")
        self._valid = create(Bool, "~/valid")
        self._imu = create(Imu, "imu/data")
        self.odometer = Odometer() if is_on(config.aid_topic) else None
        self.ground: Ground | None = None  # the latest
        if self.odometer:
            self._ground_velocity = create(TwistWithCovarianceStamped, "~/ground_velocity")
            self._wind = create(TwistWithCovarianceStamped, "~/wind")
            self._odometry = create(Odometry, "~/odometry")
        self._tf = None
        if config.publish_tf:
            self._tf_class = message_class("tf2_msgs/msg/TFMessage", "publish_tf")
            self._tf = create(self._tf_class, "/tf")
        self.configure(config)

    def configure(self, config: Config) -> None:
        self._config = config
        self._flip = -1.0 if config.output_axes == "frd" else 1.0  # of y and z
        self._gyro_variances = (config.gyro_stddev**2,) * 3
        self._accel_variances = (config.accel_stddev**2,) * 3
        self._imu_frame_id: str | None = None  # the next sample chooses the frame

    def publish(self, estimate: Estimate, sec: int, nanosec: int, imu_frame_id: str) -> None:
        if imu_frame_id != self._imu_frame_id:
            self._choose_frame(imu_frame_id)
        e, flip = estimate, self._flip
        if self._valid.get_subscription_count():
            self._valid.publish_raw(cdr.TRUE if e.valid else cdr.FALSE)
        if self._roll_pitch.get_subscription_count():
            self._roll_pitch.publish_raw(
                self._pack_vector(sec, nanosec, e.roll_rad, flip * e.pitch_rad, 0.0)
            )
        if self._velocity.get_subscription_count():
            fields = self._twist(e.u_m_s, e.v_m_s, e.w_m_s, e.velocity_variance_m2_s2)
            self._velocity.publish_raw(self._pack_twist(sec, nanosec, *fields))
        if self._eta.get_subscription_count():
            # With FRD the world's z turns over too, which leaves only x changed.
            self._eta.publish_raw(self._pack_vector(sec, nanosec, flip * e.eta_x, e.eta_y, e.eta_z))
        if self._imu.get_subscription_count():
            self._imu.publish_raw(self._imu_message(e, sec, nanosec))
        if self.odometer:
            self._publish_aided(self.odometer, e, sec, nanosec)
        if self._tf is not None and self._tf.get_subscription_count():
            self._tf.publish(self._tf_message(e, sec, nanosec))

    def withdraw(self) -> None:
        """Say that the last estimate no longer holds."""
        self._valid.publish_raw(cdr.FALSE)

    def _publish_aided(self, odometer: Odometer, e: Estimate, sec: int, nanosec: int) -> None:
        g = self.ground = self._estimator.ground(e)
        if self._ground_velocity.get_subscription_count():
            self._ground_velocity.publish_raw(self._pack_twist(sec, nanosec, *self._twist(*g[:4])))
        odometer.advance(e, g)
        if self._odometry.get_subscription_count():
            fields = *self._pose(e), *odometer.variances(e), *self._twist(*g[:4])
            self._odometry.publish_raw(self._pack_odometry(sec, nanosec, *fields))
        if self._wind.get_subscription_count():
            wind = self._twist(*g[4:8])
            fields = *wind[:3], 0.0, 0.0, 0.0, *wind[6:9], *(UNOBSERVED_VARIANCE,) * 3
            self._wind.publish_raw(self._pack_twist(sec, nanosec, *fields))

    def _choose_frame(self, imu_frame_id: str) -> None:
        config = self._config
        same_axes = config.imu_axes == config.output_axes and not any(config.imu_mounting)
        own = imu_frame_id if same_axes and config.imu_type == "sensor_msgs/msg/Imu" else ""
        self._imu_frame_id = imu_frame_id
        self._frame_id = config.frame_id or own or BODY_FRAMES[config.output_axes]
        self._pack_vector = cdr.Packer(cdr.VECTOR3_STAMPED, self._frame_id)
        self._pack_twist = cdr.Packer(cdr.TWIST_WITH_COVARIANCE_STAMPED, self._frame_id)
        self._pack_imu = cdr.Packer(cdr.IMU, self._frame_id)
        self._pack_odometry = cdr.Packer(cdr.ODOMETRY, config.fixed_frame, self._frame_id)

    def _twist(self, u: float, v: float, w: float, variance: float) -> tuple[float, ...]:
        """The fields of a twist with this velocity and the gyro's rates."""
        flip, (_, _, _, p, q, r) = self._flip, self._estimator.body_imu()
        return (
            u, flip * v, flip * w, p, flip * q, flip * r,
            variance, variance, max(variance, UNOBSERVED_VARIANCE), *self._gyro_variances,
        )  # fmt: skip

    def _imu_message(self, e: Estimate, sec: int, nanosec: int) -> bytes:
        flip, variance = self._flip, e.tilt_variance_rad2
        ax, ay, az, p, q, r = self._estimator.body_imu()
        return self._pack_imu(
            sec, nanosec,
            *self._xyzw(e.orientation_wxyz), variance, variance, UNOBSERVED_VARIANCE,
            p, flip * q, flip * r, *self._gyro_variances,
            ax, flip * ay, flip * az, *self._accel_variances,
        )  # fmt: skip

    def _tf_message(self, e: Estimate, sec: int, nanosec: int) -> Any:
        transform = TransformStamped(child_frame_id=self._frame_id)
        transform.header.frame_id = self._config.fixed_frame
        transform.header.stamp.sec, transform.header.stamp.nanosec = sec, nanosec
        at, q = transform.transform.translation, transform.transform.rotation
        at.x, at.y, at.z, q.x, q.y, q.z, q.w = self._pose(e)
        return self._tf_class(transforms=[transform])

    def _pose(self, e: Estimate) -> tuple[float, ...]:
        if (o := self.odometer) is None:
            return 0.0, 0.0, 0.0, *self._xyzw(e.orientation_wxyz)
        return o.x_m, self._flip * o.y_m, self._flip * o.z_m, *self._xyzw(o.orientation_wxyz)

    def _xyzw(self, wxyz: tuple[float, float, float, float]) -> tuple[float, float, float, float]:
        w, x, y, z = wxyz
        return x, self._flip * y, self._flip * z, w
