"""From records to a sample design: groups, weights, variance methods, and the guards that check them."""
