"""Printing the published tables: pages with an explorer, and a workbook, for each state and for the nation.

It sees only `tabulate.published`, in which nothing gives away a withheld cell.
"""
