"""Linear models of lags, seasons and explanatory series."""
