"""What surrounds the views: the state, the alarms, the operator's choices and the advice."""
