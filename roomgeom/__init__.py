"""Hear the shape of a room."""
