"""Coefficients of the clean-up filters at 250 Hz, as (b0, b1, a1, a2) in Q13; b2 equals b0."""

# Notches 10 Hz wide, so that the mains may stray from its nominal frequency: scipy.signal.iirnotch(f, f / 10).
NOTCH_50_Q13 = (7273, -4495, -4495, 6354)
NOTCH_60_Q13 = (7273, -913, -913, 6354)

# scipy.signal.butter(2, 48)
LOW_PASS_Q13 = (1587, 3175, -3516, 1674)
LOW_PASS_DELAY_SAMPLES = 1  # at the frequencies of a QRS complex
