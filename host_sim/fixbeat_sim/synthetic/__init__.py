"""Made-up signals with known answers, for the demo, the benchmark and the tests."""
