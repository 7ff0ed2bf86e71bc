"""The chapters on who responds and when: by the rise, and by the Regev onset (Regev et al. 2018)."""
