"""Predicting the error of a native circuit."""
