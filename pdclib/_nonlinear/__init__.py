"""The numerical work behind `Plant`: equations, slopes, steady states and integration."""
