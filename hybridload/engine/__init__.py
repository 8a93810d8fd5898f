"""Work that can be sent to other processes, and how one series is run with it."""
