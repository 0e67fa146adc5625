"""What a room does to sound."""
