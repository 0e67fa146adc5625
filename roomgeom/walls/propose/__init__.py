"""Guess whole rooms and single walls, quickly and roughly."""
