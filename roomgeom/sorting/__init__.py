"""Echo sorting by s-stress, and multilateration: from peaks to image sources."""
