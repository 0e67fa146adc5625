"""Planes, polyhedra, image sources and their visibility."""
