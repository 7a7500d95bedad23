"""The tests of the reserve products, and the capacity that passes them."""
