"""The certified method: approximate, refine, prove and round."""
