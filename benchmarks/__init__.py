"""Measurements of speed, memory and statistical accuracy. All their data are simulated."""
