"""Positions, distances and arrival times, in the tables that people keep."""
