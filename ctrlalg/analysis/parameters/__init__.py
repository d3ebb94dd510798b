"""The values of parameters for which all poles are in a region."""
