"""Policies with their figures, and what a user does with them."""
