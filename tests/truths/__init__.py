"""Recordings and models whose truth is known. Tests and benchmarks both draw on them."""
