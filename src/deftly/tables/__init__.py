"""Published tables: their cells, what is withheld, and their replicate estimates."""
