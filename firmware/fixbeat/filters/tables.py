"""Coefficients of the clean-up filters at 250 Hz, as (b0, b1, a1, a2) in Q13; b2 equals b0."""

# scipy.signal.iirnotch(f, f / 5). At 5 Hz wide they allow for a mains that strays; wider ones ring after each QRS.
NOTCH_50_Q13 = (7707, -4763, -4763, 7222)
NOTCH_60_Q13 = (7707, -968, -968, 7222)

# scipy.signal.butter(2, 44)
LOW_PASS_Q13 = (1384, 2769, -4501, 1847)
LOW_PASS_DELAY_SAMPLES = 1  # at the frequencies of a QRS complex
