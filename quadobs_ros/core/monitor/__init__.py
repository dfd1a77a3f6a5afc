"""The third stage: it chooses what the filter fuses, and judges how well that fits.

A monitor changes only its own record and returns what it found. `pipeline` acts on that.
"""
