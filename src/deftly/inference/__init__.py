"""From a measured statistic to a published figure: `estimates` is its one type, and `policy` finishes it."""
