"""Premiums under a class of priors."""
