"""Stage 4: from area estimates to design factors, variance functions and refined factors, and their test.

Everything here works on one characteristic at a time, through all the states.
"""
