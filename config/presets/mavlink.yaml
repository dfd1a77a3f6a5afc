# ArduPilot or PX4 through mavlink_node, whose aid is the autopilot's velocity while it has GNSS.
/**:
  ros__parameters:
    imu_biases_removed: true  # by PX4; ArduPilot's logs name none
    landed_topic: landed
    aid_topic: aid
    aid_type: geometry_msgs/msg/TwistWithCovarianceStamped
    aid_attitude_topic: heading
