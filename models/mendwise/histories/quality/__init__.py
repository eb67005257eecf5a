"""What looks wrong in a record that is valid, and what is done about it."""
