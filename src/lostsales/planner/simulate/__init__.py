"""The fifth stage: the shelf over time, for run-out dates, expiry and backtests."""
