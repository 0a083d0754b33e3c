"""The small worked cases of the Learn page."""
