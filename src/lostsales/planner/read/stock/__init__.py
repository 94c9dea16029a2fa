"""What is on the shelf and on its way, and how long past orders took."""
