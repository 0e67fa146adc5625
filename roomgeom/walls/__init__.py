"""From arrivals to a room, in four steps: propose, score, fit and decide."""
