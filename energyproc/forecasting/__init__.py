"""Models that draw scenarios. It is not called `forecast`, since `ep.forecast` is."""
