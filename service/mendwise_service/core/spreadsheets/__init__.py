"""The one writer of CSV files and workbooks, in which users' text stays text."""
