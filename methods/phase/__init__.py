"""Phase, its coherence over trials and its spread (Woolnough et al. 2022)."""
