"""The ways to run the firmware's source. All give the same numbers. `choice` opens one by its name."""
