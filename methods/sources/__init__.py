"""Source estimation in V1, V2 and V3 (Hagler 2014)."""
