"""Sets of scenarios: their two axes, their excerpts and their reduction."""
