"""What a plan must meet: constraints, reliability rules, and the settlement of imbalance."""
