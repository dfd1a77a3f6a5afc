# Rotor speeds in a plain array, in rad/s. For Float64MultiArray or rpm, set rotor_type or
# rotor_unit.
/**:
  ros__parameters:
    rotor_topic: motor_speeds
    rotor_type: std_msgs/msg/Float32MultiArray
    # To learn the wind, name the odometry or twist of your GNSS or VIO:
    # aid_topic: odom
