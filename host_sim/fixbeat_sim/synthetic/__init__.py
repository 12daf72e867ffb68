"""The patient simulator: signals with known answers, for the fits, the tests and the demo.

A heart (`waves.py`) plays a script of rhythms (`script.py`), which gives an ECG and its right answers (`patient.py`).
`noise.py` and `cpr.py` have what disturbs it. `ecg.py` and `rhythms.py` hold ready-made signals of the plain heart.
"""
