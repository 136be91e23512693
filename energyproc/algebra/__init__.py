"""A sparse mixed-integer linear model, built from array expressions. No energy."""
