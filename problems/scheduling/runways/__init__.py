"""What the runway problems share."""
