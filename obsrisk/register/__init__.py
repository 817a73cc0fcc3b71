"""Checking a hospital register: its queries, and a codebook to start from."""
