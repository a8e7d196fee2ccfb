"""What problems of several groups share."""
