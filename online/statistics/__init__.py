"""What is worked out from the kept trials, a statistic to a module. `collection.py` lists them."""
