"""Reports, reviews, forecasts and backtests as people read them: on a page, in an HTML file, or as sheets."""
