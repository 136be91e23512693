"""A smooth stand-in for a model with a settlement, which shows where its cuts belong."""
