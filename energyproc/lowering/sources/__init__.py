"""Sources as variables and rows."""
