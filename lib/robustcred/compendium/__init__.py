"""Running the notebooks, saving their tables and figures, and the report.

Notebooks use `study`, `figures` and `lesson`. The command line uses `build`, which plans the
`jobs`, has `execute` run them, makes the `report`, and hands all files to `publish`. The two sides
agree on `formats`. Nothing is imported here, so that neither pays for the other's libraries.
"""
