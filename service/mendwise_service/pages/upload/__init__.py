"""From a file to a report in one form. The browser sends the file with each change, so none is kept here."""
