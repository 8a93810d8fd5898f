"""Measurements of time, memory and accuracy. `python -m benchmarks --help` lists them."""
