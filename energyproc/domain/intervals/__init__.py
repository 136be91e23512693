"""Values in every interval of every scenario, kept as factors, and their sums."""
