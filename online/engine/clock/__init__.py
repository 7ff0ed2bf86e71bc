"""The first stage: samples on the recorder's clock, in fixed blocks, with their gaps."""
