"""Private: backtests, their scores, and the search over settings."""
