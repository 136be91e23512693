"""Algebra to numbers: one solver a file. No energy."""
