"""Private. Boxes in batches, and what is known of the functions on them."""
