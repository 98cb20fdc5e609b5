"""What to implement: diagonal operators as immutable values."""
