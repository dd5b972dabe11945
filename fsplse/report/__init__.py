"""Stored rows to a summary, tables, figures and the HTML page."""
