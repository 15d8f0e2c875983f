"""Analysis tables as arrays, and doubts about them."""
