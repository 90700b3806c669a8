"""Running the notebooks, saving their tables and figures, and the report.

Notebooks use `study` and `figures`. The command line uses `build`. Nothing is imported here, so
that neither side pays for the other's libraries.
"""
