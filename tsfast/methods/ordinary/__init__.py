"""What ordinary data need: outliers, dates, explanatory series and seasons of any length."""
