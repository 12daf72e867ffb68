"""The `fixbeat` command. It offers no Python interface; that is `fixbeat_sim`."""
