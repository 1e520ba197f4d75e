"""What readers see: the appendices, and the pages and workbooks of the tables."""
