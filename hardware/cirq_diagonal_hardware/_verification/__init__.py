"""Checking a native circuit against its source, by simulation."""
