"""Receiving, recording and publishing LSL streams."""
