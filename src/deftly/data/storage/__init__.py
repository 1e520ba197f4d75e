"""The files that Deftly writes, and reads back."""
