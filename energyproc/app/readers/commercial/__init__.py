"""Offers, quotes, trades and bills."""
