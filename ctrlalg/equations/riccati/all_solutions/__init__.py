"""Every solution of ``care`` and ``dare``, and the order among them."""
