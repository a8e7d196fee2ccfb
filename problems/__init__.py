"""The built-in problems.

`GROUP/flow_shop.py` (or the folder `GROUP/flow_shop/`) holds the problem named `flow-shop`.
Modules whose names start with an underscore are shared code.
"""
