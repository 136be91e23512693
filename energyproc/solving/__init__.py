"""The driver: lower, refine, verify, diagnose. It knows no particular component."""
