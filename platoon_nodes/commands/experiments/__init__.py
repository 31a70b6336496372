"""Sweeps, comparisons and the shipped studies."""
