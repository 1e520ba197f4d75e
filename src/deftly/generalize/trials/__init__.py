"""Trial cells: a bounded draw of the figures that readers look up, each with its direct standard error.

The refined model is fitted to them, and every model is judged on them. They are working files, and are not published.
"""
