"""The configuration: Pydantic models are the one source of its schema, defaults and reference page."""
