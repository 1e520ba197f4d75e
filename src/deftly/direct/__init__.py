"""Direct estimates: any statistic under any design, for any domain."""
