"""Private: values and their calendar. pandas is imported only when there are dates."""
