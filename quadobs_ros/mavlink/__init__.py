"""Talking to a live autopilot over MAVLink, and feeding it our velocity. Nothing here needs ROS."""
