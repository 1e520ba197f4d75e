"""Typed records: their columns, expressions over them, and the items that they fall in."""
