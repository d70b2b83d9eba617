"""The plant file: its schema, loading and error messages."""
