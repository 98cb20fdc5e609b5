"""Finding and rebuilding the diagonal parts of any circuit."""
