"""A file as a table: its headers, numbers, stamps and units."""
