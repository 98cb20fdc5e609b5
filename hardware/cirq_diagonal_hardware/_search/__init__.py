"""Sharing work out among aims and strategies, in tasks that any executor can run.

Work is counted from the sizes of a problem, and never read from a clock.
"""
