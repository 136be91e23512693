"""Solutions for people: text, plots, a page and a workbook. No modelling logic."""
