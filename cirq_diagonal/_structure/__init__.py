"""Finding the parts of an operator: low-order terms, cubes, thresholds and polynomial pieces."""
