# ArduPilot through MAVROS. Needs mavros_msgs; the ESC topic comes from mavros_extras.
# Ask the autopilot for the IMU at 50 Hz or more: its usual stream rate is too slow.
/**:
  ros__parameters:
    imu_topic: mavros/imu/data_raw
    rotor_topic: mavros/esc_telemetry/telemetry
    rotor_type: mavros_msgs/msg/ESCTelemetry
    landed_topic: mavros/extended_state
    landed_type: mavros_msgs/msg/ExtendedState
    # To learn the wind, and keep a velocity over the ground:
    # aid_topic: mavros/local_position/odom
