"""The patient simulator: signals with known answers, for the fits, the tests and the demo.

A heart (`waves.py`) plays a script of rhythms (`script.py`), which gives an ECG and its right answers (`patient.py`).
`variety.py` draws hearts and scripts by chance, and `noise.py` what disturbs them. `ecg.py`, `rhythms.py` and `cpr.py`
hold ready-made signals of one plain heart.
"""
