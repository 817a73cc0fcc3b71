"""Reading a table of counts, and a register of births."""
