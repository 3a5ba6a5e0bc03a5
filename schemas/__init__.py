"""What the tables and settings must look like. Each column and each check is declared once, here."""
