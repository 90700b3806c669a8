"""Users' files in and out. A fault is a ValueError, and a row left out is a warning."""
