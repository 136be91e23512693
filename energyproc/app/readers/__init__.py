"""Files as people have them, to series, offers and scenarios."""
