"""A blockage as arrays: what is given, who uses which track when, one train's path, and the flow of stock.

Time is in steps from the latest `now`.
"""
