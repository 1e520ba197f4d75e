"""Published tables. A table is domains with a hierarchy: its lines, in each of its places."""
