"""The pages: home, upload, fleets, jobs and their reports. They read what is stored, and start jobs."""
