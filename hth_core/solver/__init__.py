"""Maximise the likelihood to a certified optimum."""
