"""What is handed over: the one page, and the report that joins the tasks of a session."""
