"""The terms that an intensity can have. To add one, define it in a file here and list it in `catalogue`."""
