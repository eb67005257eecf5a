"""From files to a review or a report. The browser sends them with each change, so none is kept here."""
