"""A site as a choice among arrangements, each with a simulated cost."""
