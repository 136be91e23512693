"""Domain to algebra: one formulation a file, each reached through a hook."""
