# Gazebo's multicopter motor model, through ros_gz_bridge. Needs actuator_msgs.
# Use the model's name as the namespace. The speeds are the commanded ones.
/**:
  ros__parameters:
    imu_topic: imu
    rotor_topic: command/motor_speed
    rotor_type: actuator_msgs/msg/Actuators
    # To learn the wind, and keep a velocity over the ground:
    # aid_topic: odometry  # from its OdometryPublisher, with dimensions 3
