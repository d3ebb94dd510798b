"""The compiled path for small real equations. It returns a proved result, or declines."""
