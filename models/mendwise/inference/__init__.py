"""How sure a fit is, whether it suits the data, and which model to choose."""
