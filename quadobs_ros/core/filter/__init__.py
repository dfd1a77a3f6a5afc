"""The second stage: the model, its measurements and Kalman's two steps. See docs/maths.md."""
