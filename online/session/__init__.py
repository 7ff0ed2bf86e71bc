"""The check before a session, and the supervision of its recorder, monitor and presenter."""
