"""Stage 5: an appendix for each state, an index, and a workbook.

The prose is written once, as Markdown templates. It is parsed into a small `tree`, which one
template turns into HTML and another into a PDF. A user's text is only ever a leaf of that tree.
Every published row passes through `disclosure`. The reviewers' page (`review`) is the one private file.
"""
