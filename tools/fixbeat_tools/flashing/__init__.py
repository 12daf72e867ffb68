"""The steps of `fixbeat flash`."""
