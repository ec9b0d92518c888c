"""Simulations made elsewhere: in Excel, R or BUGS."""
