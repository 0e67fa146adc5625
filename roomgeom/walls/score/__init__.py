"""The model: how probable a room is, given the peaks."""
