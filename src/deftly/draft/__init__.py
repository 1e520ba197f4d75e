"""Getting a user started: drafting a configuration from data files, and checking one against its data."""
