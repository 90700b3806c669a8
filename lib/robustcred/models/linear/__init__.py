"""Linear credibility."""
