"""What energyproc itself writes: plans, tables of scenarios, and components as JSON."""
