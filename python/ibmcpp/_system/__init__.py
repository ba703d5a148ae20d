"""Whole files, locks, cores and memory."""
