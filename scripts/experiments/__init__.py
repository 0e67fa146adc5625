"""Accuracy against known truth. Run each from the root: python -m scripts.experiments.NAME"""
