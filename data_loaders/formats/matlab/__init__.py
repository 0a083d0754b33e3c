"""MATLAB files of any version."""
