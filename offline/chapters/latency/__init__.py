"""The chapters on who responds and when: by the rise, and by the paper's onset (Regev et al. 2018)."""
