"""From bytes to rows: formats, encodings, numbers, units and headers."""
