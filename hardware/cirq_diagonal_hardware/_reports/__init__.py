"""Results as files, tables, pictures and plots."""
