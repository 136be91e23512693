"""Risk measures, and what they are measures of."""
