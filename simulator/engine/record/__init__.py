"""What is written down of a run as it goes. The loop knows these only as observers."""
