"""What a forecast knows of its own errors."""
