"""The first stage: stamps, IMU values, rotor speeds and aid become windows that can be trusted."""
