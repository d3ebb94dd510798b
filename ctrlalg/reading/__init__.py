"""From what the user passes to checked operands and equations."""
