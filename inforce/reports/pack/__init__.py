"""The sign-off pack. Its sections are built once, as tables, for both report.html and pack.xlsx."""
