"""Meter and price files: their timings, layouts and clocks, and how they are joined."""
