"""The machinery behind `pdclib.plots` and `pdclib.explorers`."""
