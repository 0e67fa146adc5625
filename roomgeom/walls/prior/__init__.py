"""What is believed before any echo is heard: what rooms are like, and what the user stated."""
