"""From records to running statistics, with no thread, clock or file. Start reading at engine.py."""
