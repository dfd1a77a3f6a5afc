# PX4 through MAVROS. Needs mavros_msgs; the ESC topic comes from mavros_extras.
# Ask for HIGHRES_IMU at the rate of IMU_INTEG_RATE: PX4 does not average what it skips.
/**:
  ros__parameters:
    imu_topic: mavros/imu/data_raw
    imu_biases_removed: true
    rotor_topic: mavros/esc_status/status
    rotor_type: mavros_msgs/msg/ESCStatus
    landed_topic: mavros/extended_state
    landed_type: mavros_msgs/msg/ExtendedState
    # To learn the wind, and keep a velocity over the ground:
    # aid_topic: mavros/local_position/odom
