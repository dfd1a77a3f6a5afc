# Crazyswarm2. Needs crazyflie_interfaces. Use the robot's name as the namespace, and add two
# custom topics to its firmware_logging:
#   imu: {frequency: 100, vars: [acc.x, acc.y, acc.z, gyro.x, gyro.y, gyro.z]}
#   rpm: {frequency: 100, vars: [motor.m1_rpm, motor.m2_rpm, motor.m3_rpm, motor.m4_rpm]}
/**:
  ros__parameters:
    imu_topic: imu
    imu_type: crazyflie_interfaces/msg/LogDataGeneric
    rotor_topic: rpm
    rotor_type: crazyflie_interfaces/msg/LogDataGeneric
    # To learn the wind, and keep a velocity over the ground:
    # aid_topic: odom  # among its default_topics; only with a positioning system
