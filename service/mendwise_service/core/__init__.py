"""What every feature builds on: settings, the database, errors, paging and keys."""
