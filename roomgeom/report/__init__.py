"""Text, figures and the HTML page, made from a result."""
