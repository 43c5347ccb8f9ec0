"""Adapters for other tools. Import each by name, as in `import tsfast.compat.sklearn`."""
