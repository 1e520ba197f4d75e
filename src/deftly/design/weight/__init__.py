"""From base weights to final weights, in the full sample and in every replicate at once."""
