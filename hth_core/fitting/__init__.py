"""Fit a recording, whole or window by window, and read the result."""
