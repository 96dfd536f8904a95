"""The reduction methods; `table` declares them."""
