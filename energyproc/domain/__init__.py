"""Frozen values that describe a procurement problem and its answer. No solver."""
