"""Stage 3: standard errors for every area and item, and direct estimates of any statistic."""
