"""What a user asks for: the file, its checked settings, and the cases that they open into."""
