"""From the rows of a table to devices and events."""
