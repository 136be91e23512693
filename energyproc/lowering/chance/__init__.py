"""Chance constraints: which scenarios to give up, and what covering the rest takes."""
