"""Other ways to do the same polling. Each writes lines like `plant,unit=7 v0=297.1,v1=297.2 TIME` to a file."""
