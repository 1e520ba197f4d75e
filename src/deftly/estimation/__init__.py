"""From records under a design to a statistic and its deviations, in many domains at once.

    records → `domains` → `tally` → `statistic` → `measure`

A design turns records into `totals`, and a file in `statistics` turns totals or records into a figure. Nothing here
reads a setting or a file. `inference` takes what is measured here on to its error, interval and verdict.
The configuration reads its keys from `statistics`, so SciPy's parts are reached through `scipy`, which loads them late.
"""
