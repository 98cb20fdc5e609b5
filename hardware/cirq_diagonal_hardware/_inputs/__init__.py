"""What users type and save: expressions and operator files."""
