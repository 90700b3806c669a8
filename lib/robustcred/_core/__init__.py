"""Checks, records, groups and numerics that every other part uses."""
