"""H-infinity and H2 synthesis. `hinf.py` shows the steps, and `lower_bound.py` states the theorem."""
