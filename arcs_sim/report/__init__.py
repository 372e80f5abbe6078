"""Self-contained HTML pages of results, and the plots on them."""
