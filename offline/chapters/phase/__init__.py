"""The chapters on phase and on the spread of the response (Woolnough et al. 2022)."""
