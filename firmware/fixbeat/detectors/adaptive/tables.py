"""The detector's delays, and the weights that `fitting/detector.py` chose."""

BAND_DELAY_SAMPLES = 7
FEATURE_DELAY_SAMPLES = 18

# What each piece of evidence adds to a candidate's score: (on a quiet signal, on a very noisy one), in Q8.
WEIGHTS_Q8 = (
    (90, 65),  # bias
    (-198, -229),  # small
    (40, -181),  # large
    (-249, -143),  # buried
    (-14, -17),  # flat
    (19, -142),  # blunt
    (76, 54),  # wide
    (284, 541),  # like the usual beat
    (218, 139),  # like the last odd beat
    (-488, -662),  # early
    (-19, 253),  # on time
    (-235, -283),  # a T wave by its size
    (-435, -327),  # a T wave by its slope
)
