"""Accuracy against reference annotations: one module for each task, with `score(directory, keywords)`."""
