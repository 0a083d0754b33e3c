"""A source and the settings applied to it."""
