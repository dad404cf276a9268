"""What a user states: the problem, the weights and the uncertainty, each checked and brought to arrays."""
