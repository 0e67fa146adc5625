"""Playing and recording through a sound card, and the folder that keeps the takes."""
