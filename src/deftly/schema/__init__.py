"""What settings are written in: the strict section that every part of the configuration is, and expressions."""
