"""How probable a room is, given the peaks: the likelihood, and the posterior."""
