"""Reproducible variance production for surveys and censuses."""
