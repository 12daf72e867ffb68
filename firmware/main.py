# fixbeat: starts the monitor at power-up. `fixbeat flash` knows this file by its first line, and replaces it.
from fixbeat.device import app, settings

chosen, notices = settings.load()
app.run_forever(chosen, settings.load_board(), notices)
