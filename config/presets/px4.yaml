# PX4 over uXRCE-DDS. Needs px4_msgs, built from the same release as the firmware.
# Stock firmware does not publish esc_status; the node works without it.
# Gazebo SITL puts rad/s in esc_rpm: set rotor_unit to rad/s there.
/**:
  ros__parameters:
    imu_topic: fmu/out/sensor_combined
    imu_type: px4_msgs/msg/SensorCombined
    rotor_topic: fmu/out/esc_status
    rotor_type: px4_msgs/msg/EscStatus
    landed_topic: fmu/out/vehicle_land_detected
    landed_type: px4_msgs/msg/VehicleLandDetected
    # To learn the wind, and keep a velocity over the ground:
    # aid_topic: fmu/out/vehicle_local_position
