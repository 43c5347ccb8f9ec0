"""One Bayesian regression on groups of terms: the calendar, holidays and columns together."""
