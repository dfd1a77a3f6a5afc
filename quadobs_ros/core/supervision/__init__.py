"""The third stage: ground or flight, restarts, and what is said of the estimate."""
