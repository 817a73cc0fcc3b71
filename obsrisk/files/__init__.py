"""Reading files, and replacing them safely."""
