"""Searching placements and networks together, in tasks that any executor can run.

Work is counted in nominal nanoseconds from the sizes of a problem, and never read from a clock.
"""
