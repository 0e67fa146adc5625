"""Accidents of measuring that the direct sound gives away, and how to undo them."""
