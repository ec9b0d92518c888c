"""The forms for simulations made elsewhere."""
