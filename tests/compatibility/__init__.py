"""What has been released, and the checks that hold the code to it. `record.py` says how to renew it."""
