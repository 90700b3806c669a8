"""Users' files in and out. What is wrong with a file is a ValueError; what is left out, a warning."""
