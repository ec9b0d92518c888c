"""The frequentist cross-checks, DR-SL among them."""
