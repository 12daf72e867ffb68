"""The detector's delays, and the weights that `fitting/detector.py` chose."""

BAND_DELAY_SAMPLES = 7
FEATURE_DELAY_SAMPLES = 18

# What each piece of evidence adds to a candidate's score: (on a quiet signal, on a very noisy one), in Q8.
WEIGHTS_Q8 = (
    (100, 50),  # bias
    (-256, -256),  # small
    (50, -200),  # large
    (-160, -160),  # buried
    (-30, -30),  # flat
    (0, -200),  # blunt
    (50, 50),  # wide
    (370, 470),  # like the usual beat
    (180, 230),  # like the last odd beat
    (-300, -600),  # early
    (0, 450),  # on time
    (-220, -220),  # a T wave by its size
    (-280, -280),  # a T wave by its slope
)
