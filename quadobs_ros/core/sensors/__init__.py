"""The first stage: it cleans each input and sums the IMU. It has no opinion on the estimate."""
