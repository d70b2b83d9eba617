"""Result objects as tables, JSON, CSV and HTML."""
