"""The numerical methods, behind the one contract of `contract.py`."""
