"""The built-in problems.

`GROUP/flow_shop.py`, or `GROUP/flow_shop/problem.py`, holds the problem named `flow-shop`.
`common/`, and a folder without a problem.py, hold shared code.
"""
