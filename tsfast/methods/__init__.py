"""One fit for each forecasting method."""
