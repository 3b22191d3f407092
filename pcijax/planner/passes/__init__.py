"""The passes that turn a live plan into a new one. `order.py` lists them."""
