"""Proving where published figures came from: rerunning a release, comparing two, and tracing one factor."""
