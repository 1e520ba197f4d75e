"""From files to typed records, and from results to files."""
