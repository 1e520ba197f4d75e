"""Stage 2: place each record in its area, its unit and its replicate group."""
