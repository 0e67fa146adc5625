"""Physical quantities: the air that sound travels in, and units as people write them."""
