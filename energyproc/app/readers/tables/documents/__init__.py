"""Named fields in JSON or Parquet, turned into the rows of a plain table."""
