"""From bytes to cells: encodings, text with separators, workbooks and EDIFACT."""
