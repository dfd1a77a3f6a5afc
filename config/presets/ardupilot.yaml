# ArduPilot's own DDS client. Its IMU has z down, and it publishes no rotor speeds.
/**:
  ros__parameters:
    imu_topic: ap/imu/experimental/data
    imu_axes: frd
    rotor_topic: none
    # To learn the wind, and keep a velocity over the ground:
    # aid_topic: ap/twist/filtered
