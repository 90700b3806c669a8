"""Premiums under one prior."""
