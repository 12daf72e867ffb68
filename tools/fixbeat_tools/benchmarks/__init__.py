"""What `fixbeat bench` measures."""
