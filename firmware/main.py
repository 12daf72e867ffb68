"""Starts the fixbeat monitor at power-up."""

from fixbeat.device import app, settings

chosen, notices = settings.load()
app.run_forever(chosen, settings.load_board(), notices)
