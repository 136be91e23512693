"""Publishers' layouts, each rewritten as a plain table with a time in every row."""
