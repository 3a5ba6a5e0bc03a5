"""What people read: the HTML report and the text of the commands."""
