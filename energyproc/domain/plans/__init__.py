"""A plan, what it costs and covers, its bill by period, and planning again."""
