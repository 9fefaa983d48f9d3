"""Workbooks, a format to a file. Each tells an empty cell from an error, and from a formula that has no value."""
