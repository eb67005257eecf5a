"""What every plan and forecast starts from: draws of the models, and prices."""
