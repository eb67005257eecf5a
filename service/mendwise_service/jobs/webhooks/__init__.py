"""Telling other systems what has happened, as in the Standard Webhooks specification."""
