"""Measurement files, and the structure fitted to them.

`files.open_file` parses a file into a `Source`; `reading.interpret` turns that into a `Curve`; the `*_fit`
modules turn curves into an `Identification`; `report` prints one. Nothing is imported here, so that the
window can hold a `Curve` without paying for the readers.
"""
