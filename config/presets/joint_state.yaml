# Rotors among a robot's joints, in rad/s. Name them in rotor_joints if there are other joints.
/**:
  ros__parameters:
    rotor_topic: joint_states
    rotor_type: sensor_msgs/msg/JointState
    # To learn the wind, name the odometry or twist of your GNSS or VIO:
    # aid_topic: odom
